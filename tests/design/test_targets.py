from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from queuecast import QueuecastError
from queuecast.staffing.targets import Target, parse_target


@pytest.mark.parametrize(
    "text",
    [
        "80% under 20s",
        "80% wait under 20 s",
        "80/20",
        "80%/20s",
        " 80 % of calls answered within 20 Seconds. ",
        "At least 80 percent of customers wait less than 20 sec",
        "80% in 0:20",
        "80%<=20",
        "0.8 ≤ 20000ms",
        "p80 < 20s",
        "p80 wait under 20",
        "at most 20% wait longer than 20s",
    ],
)
def test_ways_to_write_eighty_twenty(text):
    answered = "/" in text or "answered" in text
    assert parse_target(text) == Target(share=0.8, within=20, answered=answered)


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("mean wait under 1m30s", "s", Target(mean_wait=90)),
        ("average waiting time below 90 s", "min", Target(mean_wait=1.5)),
        ("ASA 1:30:00", "h", Target(mean_wait=1.5)),
        ("mean<2.5", "min", Target(mean_wait=2.5)),
        ("P(wait) < 25%", "s", Target(share=0.75)),
        ("75% served at once", "s", Target(share=0.75, answered=True)),
        ("80/30", "min", Target(0.8, 0.5, answered=True)),
        ("80/2min", "min", Target(0.8, 2, answered=True)),
        ("ASA 30", "min", Target(mean_wait=0.5)),
        ("80% wait under 30", "min", Target(0.8, 30)),
        ("blocking under 1%", "s", Target(block=0.01)),
        ("at most 2% of calls are lost", "s", Target(block=0.02)),
        ("p99 response under 300ms", "s", Target(time_share=0.99, time_within=0.3)),
        ("95% of responses under 2s", "s", Target(time_share=0.95, time_within=2)),
        ("95th percentile latency < 2s", "s", Target(time_share=0.95, time_within=2)),
        ("95% of patients leave within 4h", "min", Target(time_share=0.95, time_within=240)),
        ("average response time below 2 min", "s", Target(mean_time=120)),
        ("occupancy under 85%", "s", Target(utilisation=0.85)),
        ("mean queue length under 3", "s", Target(mean_line=3)),
        ("p95 line under 10", "s", Target(line_share=0.95, line_within=9)),
        ("queue no more than 10 people 95% of the time", "s", Target(line_share=0.95, line_within=10)),
        ("at most 3% of callers hang up", "s", Target(abandon=0.03)),
        ("90% within 2 min, mean 30s and abandonment under 0.5%", "s", Target(0.9, 120, 30, 0.005)),
        (["80/20", "abandon < 0.05"], "s", Target(0.8, 20, None, 0.05, answered=True)),
    ],
)
def test_other_limits_and_units(text, unit, expected):
    assert parse_target(text, unit) == expected
    assert parse_target(str(expected)) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("100% under 20s", "below 100%"),
        ("80 under 20s", "80%"),
        ("80% over 20s", "cannot read"),
        ("80% under -3", "cannot read"),
        ("80% under 20 fortnights", "unknown time unit"),
        ("80% under 1,5 min", "decimals"),
        ("mean wait 0", "positive"),
        ("mean wait 1e999", "finite"),
        ("80/20 and 95/60", "two limits"),
        (0.8, "text"),
    ],
)
def test_bad_targets_name_their_cause(text, cause):
    with pytest.raises(QueuecastError, match=cause):
        parse_target(text)


def test_a_target_is_printed_back_with_its_unit_and_definition():
    assert parse_target("80/20", "min").describe("min") == (
        "80% served within 20 s (anyone who gives up counts as missed)"
    )
    assert parse_target("80% wait under 20", "min").describe("min") == (
        "80% wait at most 20 min (a wait ends at service or on giving up)"
    )


def test_each_figure_is_compared_with_its_limit():
    waits = SimpleNamespace(service_level=None, p_wait_over=lambda _: 0.3, mean_wait=5, p_abandon=0.1)
    assert Target(0.8, 20, 10, 0.05).ratios(waits) == pytest.approx([1.5, 0.5, 2])


WORDS = [
    "80",
    "0.5",
    "1e9",
    "%",
    " ",
    "/",
    ":",
    "<",
    "under",
    "mean",
    "wait",
    "abandon",
    "s",
    "min",
    ",",
    "p",
    ".",
]


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.text(max_size=30) | st.lists(st.sampled_from(WORDS), max_size=8).map("".join))
def test_any_text_is_read_or_refused(text):
    try:
        target = parse_target(text)
    except QueuecastError as error:
        assert str(error)
    else:
        assert str(target)
