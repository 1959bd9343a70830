"""Write clinic_log.csv: the visits of about 1,500 made-up patients, simulated from clinic.yaml."""

from pathlib import Path

import numpy as np

from queuecast.reading.operations.document import ModelDocument
from queuecast.study.call_centre.synthetic import stamped
from queuecast.study.networks.simpy_log import process_log

folder = Path(__file__).parent
log = process_log(ModelDocument.read(folder / "clinic.yaml").operation(), 1500, np.random.default_rng(1))
times = ["arrival", "start", "end", "abandoned"]
log[times] = stamped(60 * log[times])
log["case"] = log["case"].factorize()[0] + 1
log.sort_values("arrival").to_csv(folder / "clinic_log.csv", index=False)
