"""A program written against the release keeps working."""

import json
from operator import attrgetter
from pathlib import Path

import interface
import pytest

import queuecast as qc

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "interface.json").read_text("utf-8"))
# tests/test_docs.py runs the pages whose examples are still the same.
TODAYS_EXAMPLES = interface.examples(HERE.parents[1])
REWRITTEN = [page for page, steps in RELEASED["examples"].items() if steps != TODAYS_EXAMPLES.get(page)]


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


@pytest.mark.parametrize("name", RELEASED["calls"])
def test_a_call_takes_the_same_arguments(name):
    assert not breaks(RELEASED["calls"][name], interface.parameters(attrgetter(name)(qc)))


def test_the_configuration_takes_the_same_keys():
    today = interface.configuration_keys()
    faults = {part: breaks(keys, today[part]) for part, keys in RELEASED["configuration"].items()}
    assert not {part: found for part, found in faults.items() if found}


def test_every_flag_is_still_there():
    today = interface.flags()
    flags = RELEASED["flags"]
    assert not [(name, flag) for name in flags for flag in flags[name] if flag not in today[name]]


@pytest.mark.parametrize("line", RELEASED["json"])
def test_every_json_key_is_still_there_with_its_type(files, line):
    today = interface.json_keys(line)
    changed = {
        key: (kind, today.get(key, "absent"))
        for key, kind in RELEASED["json"][line].items()
        if key not in today or kind not in (None, today[key])
        if not key.endswith("warnings[]")  # there may be none
    }
    assert not changed


def test_the_rewritten_examples_of_the_released_manual_run(files):
    assert len(RELEASED["examples"]) > 10
    for page in REWRITTEN:
        interface.run_examples(RELEASED["examples"][page])


def has(thing, names):
    assert [name for name in names.split() if not hasattr(thing, name)] == [], type(thing).__name__


def test_the_answers_have_the_attributes_that_the_manual_named(files):
    assert issubclass(qc.QueuecastError, ValueError)
    for law in (qc.Moments([1, 2]), qc.Empirical([1, 2]), qc.PhaseType([1], [[-1]])):
        has(law, "mean scv moments cdf sf sample")
    queue = qc.Queue("exponential(mean=2)", "exponential(mean=1)")
    has(queue, "arrival services servers patience load")
    for result in (qc.solve(queue), qc.simulate(queue, 1000, 1)):
        assert isinstance(result, qc.Result)
        has(result, "pmf mean quantile mean_wait p_wait wait_quantile p_wait_over p_abandon")
        has(result, "method error warnings to_dict")
    has(qc.staff(queue.arrival, queue.services[0], "80% under 1"), "servers erlang_c result options to_dict")

    day = qc.Schedule.from_rates(10, [0.5, 1], "exponential(mean=1)", servers=2)
    path = qc.forecast(day, method="simulate", seed=1, replications=100)
    assert isinstance(path, qc.Forecast)
    has(path, "times pmf servers mean quantile utilisation p_queue method error warnings waits to_dict")
    has(path.waits, "arrivals mean_wait p_wait p_abandon p_wait_over service_level overall")
    has(qc.staff_schedule(day, "80% under 1", seed=1), "servers server_time waits forecast warnings to_dict")

    found = qc.analyze("examples/help_desk.csv")
    assert isinstance(found, qc.Analysis)
    has(found, "source columns unit_seconds rows_read rows_used rows_set_aside observed model predicted")
    has(found, "what_if staffing profile by_time_of_day warnings to_dict write_html")
    has(found.observed, "arrivals sessions open_time arrival_rate mean_wait p_wait wait_90 mean_service")
    has(found.model, "kind servers servers_vary load median_patience calibrated explains_log")
    has(found.predicted, "mean_wait mean_wait_interval open_ended p_wait wait_90 p_abandon utilisation")
