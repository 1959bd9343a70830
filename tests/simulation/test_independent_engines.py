"""Limited room, batches, patience and finite populations, against Ciw and SimPy."""

import ciw
import numpy as np
import pytest
import simpy

import queuecast as qc


def within_noise(ours, observations):
    """Whether `ours` lies within four standard errors of the mean of a run, by 20 batch means."""
    means = [part.mean() for part in np.array_split(np.asarray(observations, float), 20)]
    error = np.std(means, ddof=1) / np.sqrt(20)
    return abs(ours - np.mean(means)) < 4 * error < 0.15 * ours


def test_batches_into_limited_room_with_patience_agree_with_ciw():
    ciw.seed(1)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Gamma(2, 1)],
        batching_distributions=[ciw.dists.Pmf([1, 2, 4], [0.5, 0.3, 0.2])],
        service_distributions=[ciw.dists.Triangular(1, 2, 7)],
        reneging_time_distributions=[ciw.dists.Uniform(1, 5)],
        number_of_servers=[3],
        queue_capacities=[3],
    )
    run = ciw.Simulation(network)
    run.simulate_until_max_time(20_000)
    records = sorted(run.get_all_records(), key=lambda record: record.arrival_date)
    admitted = [record for record in records if record.record_type != "rejection"]
    queue = qc.Queue(
        "erlang(2, 2)", "triangular(1, 2, 7)", 3, "uniform(1, 5)", 6, batch_size=[0.5, 0.3, 0, 0.2]
    )
    ours = qc.simulate(queue, 1_000_000, seed=1)
    assert within_noise(ours.p_block, [record.record_type == "rejection" for record in records])
    assert within_noise(ours.p_abandon, [record.record_type == "renege" for record in admitted])
    assert within_noise(ours.mean_wait, [record.waiting_time for record in admitted])
    assert within_noise(
        ours.service_level(2), [r.record_type == "service" and r.waiting_time <= 2 for r in admitted]
    )
    assert within_noise(
        ours.p_time_over(5), [record.exit_date - record.arrival_date > 5 for record in admitted]
    )


def test_a_finite_population_agrees_with_simpy():
    env, rng, waits, stays = simpy.Environment(), np.random.default_rng(1), [], []
    desk = simpy.Resource(env, 2)

    def member():
        while True:
            yield env.timeout(rng.gamma(0.5, 30))
            arrived = env.now
            with desk.request() as turn:
                yield turn
                waits.append(env.now - arrived)
                yield env.timeout(rng.uniform(2, 6))
            stays.append(env.now - arrived)

    for _ in range(9):
        env.process(member())
    env.run(50_000)
    ours = qc.simulate(qc.Queue("gamma(15, 2)", "uniform(2, 6)", 2, population=9), 1_000_000, seed=1)
    assert within_noise(ours.mean_wait, waits) and within_noise(ours.mean_time, stays)
    assert within_noise(0.1, np.array(stays) < ours.time_quantile(0.1))
    assert ours.throughput == pytest.approx(len(stays) / 50_000, rel=0.02)


def test_batches_at_one_server_follow_the_formula_for_their_mean_wait():
    size, load = 3, 0.6
    run = qc.simulate(qc.Queue("exponential(5)", "exponential(1)", batch_size=size), 2_000_000, seed=1)
    assert run.mean_time == pytest.approx((size + 1) / (2 * (1 - load)), rel=0.01)
    assert run.utilisation == pytest.approx(load)
