"""A model of a process log: its stages, its people or stations, the delays, the runs, and a model file."""
