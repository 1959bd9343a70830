import pytest

import queuecast as qc
from queuecast.study.checks import engines
from queuecast.study.checks.settings import Settings


def test_the_engine_check_stops_a_simulator_that_is_three_percent_off(tmp_path, monkeypatch):
    def slow_servers(queue, customers, seed):
        return qc.simulate(
            qc.Queue(queue.arrival, [s.scaled(1.03) for s in queue.services], queue.servers), customers, seed
        )

    monkeypatch.setattr(engines, "simulate", slow_servers)
    with pytest.raises(qc.QueuecastError, match="disagrees"):
        engines.run_checks(
            Settings(laws=5, kernel_customers=500_000, simpy_customers=1000), 1, tmp_path / "checks"
        )
    assert not (tmp_path / "checks").exists()
