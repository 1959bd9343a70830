"""A hunt for queues on which `auto` disagrees with an exact or a long simulated answer."""
