"""Sizes past which input is refused at once."""

MAX_SERVERS = 10_000
MAX_CAPACITY = 200_000
MAX_POPULATION = 100_000
MAX_BATCH = 10_000
MAX_PHASES = 1_000
MAX_MOMENTS = 100
MAX_CUSTOMERS = 10**11
MAX_STATES = 2_000_000  # the longest distribution of the number in system
MIN_SCV, MAX_SCV = 1e-8, 1e4  # of a named law
MIN_MEAN, MAX_MEAN = 1e-100, 1e100
MAX_STATIONS, MAX_CLASSES = 200, 50  # of a queueing network
