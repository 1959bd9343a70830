"""A program written against any release keeps working."""

import json
from itertools import chain
from operator import attrgetter
from pathlib import Path

import interface
import pytest

import queuecast as qc

HERE = Path(__file__).parent
RELEASES = {
    path.parent.name: json.loads(path.read_text("utf-8")) for path in sorted(HERE.glob("*/interface.json"))
}
NEWEST = list(RELEASES)[-1]
# Each command runs once, on the files of the newest release that recorded it.
JSON_COMMANDS = {line: release for release, record in RELEASES.items() for line in record["json"]}


def examples_to_run():
    """By release, the examples that neither a later release nor tests/test_docs.py runs."""
    covered, found = list(chain(*interface.examples(HERE.parents[1]).values())), {}
    for release in reversed(RELEASES):
        pages = RELEASES[release]["examples"].values()
        found[release] = [interface.not_yet_run(steps, covered) for steps in pages]
        covered += chain(*pages)
    return found


def breaks(old, new):
    """Why some call that fitted the `old` parameters does not fit the `new`."""
    today = {word.strip("*="): (place, word) for place, word in enumerate(new)}
    faults = []
    for place, word in enumerate(old):
        new_place, new_word = today.pop(word.strip("*="), (None, None))
        if new_word is None:
            faults.append(f"{word} is gone")
        elif word.endswith("=") and not new_word.endswith("="):
            faults.append(f"{word} lost its default")
        elif not word.startswith("*") and (new_place != place or new_word.startswith("*")):
            faults.append(f"{word} has moved")
    return faults + [f"{word} is new and required" for _, word in today.values() if not word.endswith("=")]


def test_a_break_is_seen():
    assert not breaks(["a", "b=", "*c="], ["a=", "b=", "d=", "c="])
    for new in (["a"], ["a", "b"], ["a", "c=", "b="], ["a", "*b="], ["a", "b=", "*c"]):
        assert breaks(["a", "b="], new)


def test_every_call_takes_the_same_arguments(release):
    calls = RELEASES[release]["calls"]
    faults = {name: breaks(old, interface.parameters(attrgetter(name)(qc))) for name, old in calls.items()}
    assert not {name: found for name, found in faults.items() if found}


def test_the_configuration_takes_the_same_keys(release):
    today = interface.configuration_keys()
    faults = {part: breaks(keys, today[part]) for part, keys in RELEASES[release]["configuration"].items()}
    assert not {part: found for part, found in faults.items() if found}


def test_every_flag_is_still_there(release):
    today = interface.flags()
    flags = RELEASES[release]["flags"]
    assert not [(name, flag) for name in flags for flag in flags[name] if flag not in today[name]]


@pytest.mark.parametrize(("line", "release"), JSON_COMMANDS.items())
def test_every_json_key_is_still_there_with_its_type(files, line):
    today = interface.json_keys(line)
    changed = {
        key: (kind, today.get(key, "absent"))
        for record in RELEASES.values()
        for key, kind in record["json"].get(line, {}).items()
        if key not in today or kind not in (None, today[key])
        if not key.endswith("warnings[]")  # there may be none
    }
    assert not changed


def test_an_example_runs_once_and_after_what_it_needs():
    write, show, code, new = (
        ["command", "fit --out model"],
        ["command", "solve"],
        ["python", "x = 1"],
        ["command", "sample model"],
    )
    assert interface.not_yet_run([code, write, show, new, code], [code, write, show]) == [code, write, new]
    assert interface.not_yet_run([code, write], [write, code]) == []


def test_the_examples_of_the_released_manual_run(files, release):
    assert len(RELEASES[release]["examples"]) > 10
    for steps in examples_to_run()[release]:
        interface.run_examples(steps)


def has(thing, names):
    assert [name for name in names.split() if not hasattr(thing, name)] == [], type(thing).__name__


@pytest.mark.parametrize("release", [NEWEST])
def test_the_answers_have_the_attributes_that_the_manuals_named(files):
    assert issubclass(qc.QueuecastError, ValueError)
    for law in (qc.Moments([1, 2]), qc.Empirical([1, 2]), qc.PhaseType([1], [[-1]])):
        has(law, "mean scv moments cdf sf sample")
    queue = qc.Queue("exponential(mean=2)", "exponential(mean=1)")
    has(queue, "arrival services servers patience capacity population load")
    for result in (qc.solve(queue), qc.simulate(queue, 1000, 1)):
        assert isinstance(result, qc.Result)
        has(result, "pmf mean quantile mean_wait p_wait wait_quantile p_wait_over p_abandon")
        has(result, "method error warnings to_dict mean_line p_line_over p_block mean_wait_interval")
        has(result, "mean_time time_quantile p_time_over service_level utilisation throughput")
    has(qc.staff(queue.arrival, queue.services[0], "80% under 1"), "servers erlang_c result options to_dict")

    day = qc.Schedule.from_rates(10, [0.5, 1], "exponential(mean=1)", servers=2)
    path = qc.forecast(day, method="simulate", seed=1, replications=100)
    assert isinstance(path, qc.Forecast)
    has(path, "times pmf servers mean quantile utilisation p_queue method error warnings waits to_dict")
    has(path.waits, "arrivals mean_wait p_wait p_abandon p_wait_over p_block service_level overall")
    has(qc.staff_schedule(day, "80% under 1", seed=1), "servers server_time waits forecast warnings to_dict")

    found = qc.analyze("examples/help_desk.csv")
    assert isinstance(found, qc.Analysis)
    has(found, "source columns unit_seconds rows_read rows_used rows_set_aside observed model predicted")
    has(found, "what_if staffing profile by_time_of_day warnings to_dict write_html")
    has(found, "by_class by_station network write_model")
    has(found.observed, "arrivals sessions open_time arrival_rate mean_wait p_wait wait_90 mean_service")
    has(found.model, "kind servers servers_vary load median_patience calibrated explains_log")
    has(found.predicted, "mean_wait mean_wait_interval open_ended p_wait wait_90 p_abandon utilisation")

    desk = qc.QueueingNetwork({"desk": {"service": "1 min"}}, {"all": {"arrival": "20/h"}})
    result = qc.solve(desk)
    assert isinstance(result, qc.NetworkResult)
    has(result, "stations customers bottleneck flows method unit warnings to_dict plot")
    for part in (result, result.customers["all"], result.stations["desk"]):
        has(part, "mean_wait mean_wait_interval wait_quantile p_abandon p_block")
    has(result.customers["all"], "mean_time time_quantile")
    has(result.stations["desk"], "p_wait mean mean_line utilisation throughput servers")
    has(qc.staff_network(desk, "mean wait under 10 s"), "servers cost targets result warnings to_dict")
    plan = qc.plan_staff("morning.csv", "80/20", seed=1)
    assert isinstance(plan, qc.Plan)
    has(plan, "servers scheduled shifts cost plans warnings to_dict to_frame save")
