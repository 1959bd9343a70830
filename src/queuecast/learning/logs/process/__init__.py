"""A queueing network from a process log: each station by itself, then all together, then a model file."""
