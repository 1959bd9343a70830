import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import queuecast as qc

M = "exponential(mean=1)"


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"periods": []}, "1 to 10,000 periods"),
        ({"periods": itertools.repeat((1, M))}, "at most 10,000 periods"),
        ({"periods": M}, "list of"),
        ({"periods": [(1, M, 2)]}, "period 1 must be a"),
        ({"periods": [(1, M), (0, M)]}, "duration of period 2 must be positive"),
        ({"periods": [(float("nan"), M)]}, "NaN"),
        ({"periods": [(1e12, None)]}, "horizon"),
        ({"periods": [(1e6, "exponential(mean=0.001)")]}, "arrivals"),
        ({"servers": 0}, "servers must be a whole number"),
        ({"servers": [1, 2]}, "1 periods but 2 numbers"),
        ({"servers": [0]}, "no period has any servers"),
        ({"initial": -1}, "initial number"),
        ({"initial": 2.5}, "initial number"),
        ({"initial": [0.5, 0.2]}, "sum to 1"),
        ({"service": [M, M]}, "1 periods but 2 service times"),
    ],
)
def test_bad_input_names_its_cause(changes, cause):
    with pytest.raises(qc.QueuecastError, match=cause):
        qc.Schedule(**{"periods": [(5, M)], "service": M, **changes})


def test_bad_rates_name_their_cause():
    with pytest.raises(qc.QueuecastError, match="period 2 is negative"):
        qc.Schedule.from_rates(1, [1, -1], M)
    with pytest.raises(qc.QueuecastError, match="2 durations but 1"):
        qc.Schedule.from_rates([1, 1], [1], M)


def test_report_times():
    day = qc.Schedule([(0.1, M), (0.2, M)], M, servers=[1, 2])
    assert day.report_times(0.1) == pytest.approx([0.1, 0.2, 0.3])
    assert day.report_times(0.25) == pytest.approx([0.25, 0.3])
    assert day.report_times(7) == pytest.approx([0.3])
    assert len(day.report_times(None)) == 48
    assert day.period_at(day.report_times(0.1)).tolist() == [0, 1, 1]
    for step, cause in ((0, "positive"), (1e-9, "limit is 20,000"), ("1", "number")):
        with pytest.raises(qc.QueuecastError, match=cause):
            day.report_times(step)


ANYTHING = st.recursive(
    st.none() | st.floats() | st.integers(-2, 50) | st.sampled_from([M, "", "3"]),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=5,
)


@settings(max_examples=200, deadline=None)
@given(
    st.lists(st.tuples(st.floats(), st.sampled_from([M, None])), max_size=3) | ANYTHING, ANYTHING, ANYTHING
)
def test_any_arguments_give_a_valid_schedule_or_a_plain_error(periods, servers, initial):
    for arguments in ((periods, M, 1, 0), ([(1, M)], M, servers, 0), ([(1, M)], M, 1, initial)):
        try:
            schedule = qc.Schedule(*arguments)
        except qc.QueuecastError:
            continue
        times = schedule.report_times(None)
        assert schedule.initial.sum() == pytest.approx(1) and (np.diff(times) > 0).all()
        assert times[-1] == schedule.horizon
