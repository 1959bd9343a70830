"""`qc.predict` on 5,000 queues, from raw moments, against one torch forward pass of the paper's network."""

import warnings

import numpy as np
import torch
from harness import best_time, options, report

import queuecast as qc
from queuecast.study.samplers.wide import wide_law
from queuecast.study.stationary.paper_network import perceptron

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
    network = perceptron(11, single_server=False).eval()
    inputs = torch.tensor(np.c_[np.log(arrival), np.log(service), servers], dtype=torch.float32)
    warnings.simplefilter("ignore")  # some of these queues have long tails
    works = (lambda: qc.predict(arrival, service, servers), lambda: network(inputs))
    with torch.inference_mode():  # in turns, so that a slow spell of the machine falls on both
        ours, theirs = np.min([[best_time(work, repeats=8) for work in works] for _ in range(6)], axis=0)
    rows = [
        ("`qc.predict`", f"{1000 * ours:.1f} ms"),
        (f"The paper's network in torch, {torch.get_num_threads()} thread(s)", f"{1000 * theirs:.1f} ms"),
        ("Ours over theirs", f"{ours / theirs:.2f}"),
    ]
    report(f"Batched answers for {count:,} queues", rows, flags.out)
