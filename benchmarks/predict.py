"""The multi-server paper's Table 11: 5,000 queues from raw moments, beside a pass of its networks."""

import warnings

import numpy as np
import torch
from harness import best_time, options, report

import queuecast as qc
from queuecast.engines.neural.features import moment_features
from queuecast.engines.neural.hazards import first_states
from queuecast.engines.neural.models import find_models
from queuecast.engines.neural.stationary import run_network
from queuecast.study.samplers.wide import wide_law
from queuecast.study.stationary.paper_network import perceptron
from queuecast.study.stationary.preprocessing import paper_inputs

TABLE_11 = (2.1, 2.4)  # milliseconds

if __name__ == "__main__":
    flags = options(__doc__)
    rng, count = np.random.default_rng(1), 100 if flags.small else 5000
    library = np.array([wide_law(rng).moments(5) for _ in range(200)])
    servers = rng.integers(1, 11, count)
    means = rng.uniform(0.01, 0.95, count) * servers
    arrival, service = (
        rng.choice(library, count),
        rng.choice(library, count) * means[:, None] ** np.arange(1, 6),
    )
    network, pair_network = (perceptron(inputs, single_server=False).eval() for inputs in (11, 12))
    inputs = torch.tensor(np.c_[np.log(arrival), np.log(service), servers], dtype=torch.float32)
    # Two unequal servers, from four moments of each law.
    pair_model = next(model for model in find_models("unequal") if model.moments == 4)
    setting = np.c_[means / servers, np.full(count, 2), rng.uniform(0.05, 0.5, count)]
    log_moments = np.log(rng.choice(library[:, :4], (count, 3)))
    pair_inputs = torch.from_numpy(paper_inputs(setting, log_moments))

    def pairs():
        hazards = run_network(pair_model, setting, moment_features(log_moments))["count_hazards"]
        return first_states(
            hazards, np.array(pair_model.card["count_edges"]), np.empty((count, 500), np.float32)
        )

    warnings.simplefilter("ignore")  # some of these queues have long tails
    systems = {
        "GI/GI/c, `qc.predict`": (lambda: qc.predict(arrival, service, servers), lambda: network(inputs)),
        "Unequal servers, the neural model alone": (pairs, lambda: pair_network(pair_inputs)),
    }
    rows = []
    for (name, works), quoted in zip(systems.items(), TABLE_11, strict=True):
        with torch.inference_mode():  # in turns, so that a slow spell of the machine falls on both
            ours, theirs = np.min([[best_time(work, repeats=8) for work in works] for _ in range(6)], axis=0)
        rows += [
            (name, f"{1000 * ours:.1f} ms"),
            (f"The paper's network in torch, {torch.get_num_threads()} thread(s)", f"{1000 * theirs:.1f} ms"),
            ("Ours over theirs", f"{ours / theirs:.2f}"),
            ("Quoted from the paper, on its own hardware", f"{quoted} ms"),
        ]
    report(f"Batched answers for {count:,} queues", rows, flags.out)
