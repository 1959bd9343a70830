import pytest

import queuecast as qc


def test_the_load_counts_every_server():
    assert qc.Queue("exponential(2)", "gamma(3, 2)", servers=3).load == pytest.approx(0.5)
    unequal = qc.Queue("exponential(1)", ["exponential(1)", "exponential(4)"])
    assert (unequal.servers, unequal.load) == (2, pytest.approx(0.8))


def test_only_impatience_lets_a_queue_be_overloaded():
    with pytest.raises(qc.QueuecastError, match="unstable: its load is 1 "):
        qc.Queue("exponential(1)", "exponential(2)", servers=2)
    assert qc.Queue("exponential(1)", "exponential(4)", 2, patience="exponential(1)").load == 2


@pytest.mark.parametrize("servers", [0, -1, 2.5, float("nan"), "3", True, 10**6, 10**400])
def test_a_bad_server_count_is_refused(servers):
    with pytest.raises(qc.QueuecastError, match="servers"):
        qc.Queue("exponential(1)", "exponential(0.1)", servers)


def test_the_server_count_must_match_a_list_of_laws():
    with pytest.raises(qc.QueuecastError, match="2 service laws mean 2 servers"):
        qc.Queue("exponential(1)", ["exponential(1)", "exponential(1)"], servers=3)
