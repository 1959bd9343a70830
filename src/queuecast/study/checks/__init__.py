"""Checks on the ingredients: what the samplers cover, and whether the simulator agrees with other engines."""
