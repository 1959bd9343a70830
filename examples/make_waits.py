"""Write waits.csv: 400 generated customers of one server, with 0.4 Poisson arrivals a minute."""

from pathlib import Path

import numpy as np

from queuecast.distributions.named import exponential
from queuecast.study.rate.queues import SERVICE, observe

waits, arrivals = observe(exponential(1 / 0.4), SERVICE, 400, np.random.default_rng(1))
header = "arrival (min),wait (min)"
np.savetxt(
    Path(__file__).with_name("waits.csv"), np.c_[arrivals, waits], "%.3f", ",", header=header, comments=""
)
