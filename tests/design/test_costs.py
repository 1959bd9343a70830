import math
from dataclasses import replace

import numpy as np
import pytest

from queuecast import QueuecastError
from queuecast.engines.exact.birth_death import solve_erlang_a, solve_mmc
from queuecast.staffing import costs
from queuecast.staffing.costs import optimize

POISSON = EXPONENTIAL = "exponential(mean=1)"


@pytest.fixture(autouse=True)
def short_confirmation(monkeypatch):
    monkeypatch.setattr(costs, "_REPLICATION_CUSTOMERS", 400_000)


def test_mm1_has_its_square_root_optimum(tmp_path):
    """The cost kμ + h λ / (μ - λ) is least at μ = λ + sqrt(hλ / k)."""
    best = optimize(POISSON, EXPONENTIAL, "4 * rate + 9 * in_system", servers=1, rates=(0.5, 4.5), seed=1)
    assert best.rate == pytest.approx(1 + math.sqrt(9 / 4))
    assert best.cost == pytest.approx(16)
    assert best.simulation.agrees and abs(best.simulation.cost - 16) < 5 * best.simulation.cost_error < 0.1
    assert np.array_equal(np.isnan(best.surface.costs[0]), best.surface.rates <= 1)
    assert not best.warnings
    best.plot(tmp_path / "surface.png")
    assert (tmp_path / "surface.png").read_bytes().startswith(b"\x89PNG")


def test_limits_against_brute_force():
    cost, rates = "(1 + 20 * rate^2) * servers + in_queue", np.linspace(0.1, 0.5, 21)
    best = optimize(
        POISSON,
        EXPONENTIAL,
        cost,
        rates=(0.1, 0.5),
        steps=21,
        target="95% under 1",
        limits="servers <= 5",
        seed=1,
    )
    designs = [(c, r, solve_mmc(1, 1 / r, c)) for c in range(1, 6) for r in rates if c * r > 1.001]
    priced = [((1 + 20 * r**2) * c + q.mean_wait, c, r) for c, r, q in designs if q.p_wait_over(1) <= 0.05]
    assert (best.cost, best.servers, best.rate) == pytest.approx(min(priced))


def test_abandonment_costs_against_erlang_a():
    best = optimize(POISSON, "exponential(mean=5)", "servers + 30 * p_abandon", patience=EXPONENTIAL, seed=1)
    truth = min((count + 30 * solve_erlang_a(1, 5, count, 1).p_abandon, count) for count in range(1, 20))
    assert best.servers == truth[1]
    assert abs(best.simulation.cost - truth[0]) < 5 * best.simulation.cost_error


def test_simulation_overrules_a_hopeful_estimate(monkeypatch):
    honest = costs.first_answers

    def hopeful(*arguments):
        return [replace(r, mean=0.8 * r.mean) for r in honest(*arguments)]

    monkeypatch.setattr(costs, "first_answers", hopeful)
    search = {"servers": 1, "rates": (1.05, 3.05), "steps": 21, "seed": 1}
    best = optimize(POISSON, EXPONENTIAL, "rate", limits="in_system <= 1", **search)
    assert best.rate == pytest.approx(2.05) and best.simulation.meets_limits
    best = optimize(POISSON, EXPONENTIAL, "rate + in_system", **search)
    assert not best.simulation.agrees and "another design may be cheaper" in best.warnings[0]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"servers": 1}, "every design is unstable"),
        ({"servers": (5, 2)}, "lower number"),
        ({"rates": (0, 1)}, "positive"),
        ({"servers": (1, 9000), "rates": (1, 2)}, "50,000 designs"),
        ({"limits": "servers <= 1"}, "no design meets"),
        ({"limits": "servers = 3"}, "one <= or >="),
        ({"cost": "1 / (servers - 3)"}, "not a finite number for 3"),
    ],
)
def test_refusals(settings, cause):
    with pytest.raises(QueuecastError, match=cause):
        optimize(POISSON, EXPONENTIAL, **{"cost": "servers", **settings})
