import numpy as np
import pytest
from scipy import linalg, stats

import queuecast as qc
from queuecast.engines.exact.birth_death import solve_erlang_a
from queuecast.engines.exact.stationary import solve_exact
from queuecast.engines.exact.transient import forecast_exactly
from queuecast.study.transient.labels import lumped


def test_markovian_periods_equal_matrix_exponentials():
    def generator(rate):
        moves = np.diag(np.full(79, rate), 1) + np.diag(np.minimum(np.arange(1, 80), 2) / 1.5, -1)
        return moves - np.diag(moves.sum(axis=1))

    schedule = qc.Schedule.from_rates([2.5, 3.5], [3, 0.5], "exponential(mean=1.5)", 2, initial=3)
    at_change = linalg.expm(2.5 * generator(3))[3]
    truth = [
        linalg.expm(2 * generator(3))[3],
        *(at_change @ linalg.expm(t * generator(0.5)) for t in (1.5, 3.5)),
    ]
    assert lumped(forecast_exactly(schedule, 2).pmf, 80) == pytest.approx(np.array(truth), abs=1e-8)


def test_phase_type_laws_settle_to_the_steady_state():
    arrival, service = "erlang(mean=1, k=2)", "hyperexp(mean=1, scv=2)"
    path = forecast_exactly(qc.Schedule([(150, arrival)], service, servers=2), 150)
    steady = solve_exact(qc.Queue(arrival, service, servers=2))
    assert lumped(path.pmf[-1], 40) == pytest.approx(lumped(steady.pmf, 40), abs=1e-6)


def test_patience_settles_to_erlang_a():
    schedule = qc.Schedule.from_rates([40], [4], "exponential(mean=1)", 3, patience="exponential(mean=2)")
    steady = solve_erlang_a(4, 1, 3, 2)
    assert lumped(forecast_exactly(schedule, 40).pmf[-1], 20) == pytest.approx(
        lumped(steady.pmf, 20), abs=2e-6
    )


def test_servers_who_leave_still_finish_their_customers():
    schedule = qc.Schedule([(1, None), (1, None)], "exponential(mean=1)", servers=[3, 0], initial=3)
    assert forecast_exactly(schedule, 2).pmf[0] == pytest.approx(stats.binom.pmf(range(4), 3, np.exp(-2)))


def test_the_waiting_room_grows_until_nothing_is_lost():
    schedule = qc.Schedule.from_rates([30], [1], "exponential(mean=1e9)", gaps="hyperexp(mean=1, scv=20)")
    path = forecast_exactly(qc.Schedule.from_rates([1500], [1], schedule.service), 1500)
    assert path.mean[0] == pytest.approx(1500, abs=1e-3) and path.pmf.sum() == pytest.approx(1, abs=1e-8)
    assert forecast_exactly(schedule, 30).mean[0] == pytest.approx(30, abs=1e-5)


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"service": "lognormal(mean=1, scv=1)"}, "not phase-type"),
        ({"patience": "deterministic(mean=1)"}, "patience is not exponential"),
        ({"service": "erlang(mean=1, k=20)", "servers": 20}, "too large"),
    ],
)
def test_refusals_name_the_cause(changes, cause):
    schedule = qc.Schedule([(5, "exponential(mean=1)")], **{"service": "exponential(mean=1)", **changes})
    with pytest.raises(qc.QueuecastError, match=cause):
        qc.forecast(schedule, 1, "exact")
