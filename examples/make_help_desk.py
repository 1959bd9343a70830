"""Write help_desk.csv: five made-up days of a help desk with four agents, whose callers may hang up."""

from pathlib import Path

import numpy as np

from queuecast.study.call_centre.synthetic import daily_arrivals, play, stamped

CALLS_PER_HOUR = (18, 36, 50, 46, 28, 30, 42, 34, 16)  # from 08:00

rng = np.random.default_rng(1)
arrival = daily_arrivals(rng, CALLS_PER_HOUR, days=5)
service = rng.lognormal(np.log(240), 0.7, len(arrival))
patience = rng.exponential(600, len(arrival))
stamped(play(arrival, service, 4, patience)).to_csv(Path(__file__).with_name("help_desk.csv"), index=False)
