"""Write office_log.csv: six weeks of a made-up office with five people, shifts and outside delays."""

from pathlib import Path

import numpy as np

from queuecast.study.networks.office import OFFICES, office_log

log = office_log(OFFICES["Mixed skills"], 6, np.random.default_rng(1))
log.sort_values("start_time").to_csv(Path(__file__).parent / "office_log.csv", index=False)
