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
# Of a queueing network.
MAX_STATIONS, MAX_CLASSES, MAX_POOLS = 200, 50, 60
MAX_LINES = 2_000  # stations, counting every copy
MAX_VISITS = 10_000  # that a customer makes on average
MAX_LAWS = 2_000
MAX_PRESENT = 2**18  # in the event simulator
