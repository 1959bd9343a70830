"""`solve_many` on 1,000 stations, against simulating them to the same SAE, on one core. The target is 100.

The stations come from the workflow's sampler. The SAE of a simulation falls with the root of its length, so
a pilot run of a sample of them gives the length at which the mean SAE equals the one that `solve_many`
expects of its own answers. That sample is then simulated at this length, and timed.
"""

import os

os.environ["OMP_NUM_THREADS"] = "1"  # before anything counts the cores

import numpy as np
from harness import best_time, options, report

import queuecast as qc
from queuecast.solving.stationary import solve_without_simulating
from queuecast.study.station.sampling import Domain, sample_stations, stored_queues

PILOT = 1_000_000  # customers

if __name__ == "__main__":
    flags = options(__doc__)
    count, sampled = (40, 3) if flags.small else (1000, 40)
    drawn = stored_queues(sample_stations(count * 5 // 4, np.random.default_rng(2), Domain()))
    instant = [(queue, own) for queue, own in zip(drawn, solve_without_simulating(drawn), strict=True) if own]
    queues, answers = zip(*[pair for pair in instant if pair[1].method == "neural"][:count], strict=True)
    unseen = stored_queues(sample_stations(count * 5 // 4, np.random.default_rng(2), Domain()))
    fresh = [unseen[drawn.index(queue)] for queue in queues]  # whose laws have nothing cached yet
    ours = best_time(lambda: qc.solve_many(fresh), repeats=1) / len(fresh)

    wanted = np.mean([answer.error for answer in answers[:sampled]])
    pilots = np.array([qc.simulate(queue, PILOT, seed=1).error for queue in queues[:sampled]])
    shares = pilots ** (2 / 3)  # the lengths that reach a mean SAE with the fewest customers in all
    lengths = np.maximum(PILOT * shares * (shares.mean() / wanted) ** 2, 1000).astype(int).tolist()
    reached = []

    def simulate() -> None:
        reached.extend(qc.simulate(queue, n, seed=2).error for queue, n in zip(queues, lengths, strict=False))

    theirs = best_time(simulate, repeats=1) / sampled
    rows = [
        ("Stations that need no simulation", f"{len(instant) / len(drawn):.0%}"),
        (f"`solve_many` on {len(fresh):,} with a neural answer, for each", f"{1000 * ours:.2f} ms"),
        ("Mean expected SAE: neural, and simulated", f"{wanted:.4f}, {np.mean(reached):.4f}"),
        (f"Simulating {sampled} of them, for each", f"{1000 * theirs:.0f} ms"),
        ("Ratio", f"{theirs / ours:.0f}"),
    ]
    report("Large, impatient and limited stations", rows, flags.out)
