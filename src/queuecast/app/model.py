"""A model of a whole operation: its diagram and waits, the servers for its targets, and scenarios."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from queuecast.app import blocks, uploads
from queuecast.app.blocks import Block, Blocks
from queuecast.app.model_errors import located
from queuecast.app.model_tables import to_tables, to_yaml
from queuecast.app.question import Question
from queuecast.engines.engine import Request
from queuecast.errors import QueuecastError
from queuecast.figures import svg_base64
from queuecast.model.operation import Operation
from queuecast.reading.documents import MAX_CHARACTERS, parse_document
from queuecast.reading.laws import Laws
from queuecast.reading.operations.document import ModelDocument
from queuecast.reading.operations.periods import asked_periods
from queuecast.reading.tables.delimited import open_text
from queuecast.reports.networks.scenarios import scenario_rows
from queuecast.reports.networks.tables import network_facts, network_tables
from queuecast.results.diagram import Box, draw_network
from queuecast.results.network import NetworkResult
from queuecast.solving import choice
from queuecast.solving.scenarios import compare_scenarios
from queuecast.staffing.networks.staffing import NetworkStaffing, staff_network
from queuecast.staffing.networks.targets import network_targets
from queuecast.staffing.targets import figure_text
from queuecast.units import number, rate_text, time_text

_FILE, _DIAGRAM, _BASE = "model.yaml", "Flows and waits", "As it stands"


def _text(question: Question) -> str:
    return to_yaml(question) if question.text("current") == "tables" else question.values.get("yaml", "")


def answer(question: Question) -> Blocks:
    current = question.text("current")
    try:
        text = _text(question)
        if current == "tables":
            yield blocks.values({"yaml": text, "current": "both"})
            current = "both"
        document, operation = _read(text)
    except QueuecastError:
        if current != "both":  # the other editor cannot catch up, so show the one that has the fault
            yield blocks.values({"editor": current})
        raise
    if current == "yaml":
        yield blocks.values(to_tables(document.content) | {"current": "both"})
    laws, asked = Laws(operation.unit, folder=None), question.text("question")
    within, step = (
        question.read(name, laws.time, lambda length: time_text(length, operation.unit))
        for name in ("within", "step")
    )
    question.readings |= _readings(operation)
    yield _sketch(operation)
    if asked == "staff":
        yield from _staff(question, document, operation, step)
    elif asked == "scenarios":
        yield from _scenarios(question, document, step, within)
    else:
        request = Request(seed=0, periods=asked_periods([operation], step))
        try:
            result = choice.answer([operation], request)[0]
        except QueuecastError as error:
            raise located(error, text) from None
        yield from _figures(result, result.warnings, within)
        yield blocks.command("solve", _FILE, _flags(question))
        yield _pictures(result)


def _read(text: str) -> tuple[ModelDocument, Operation]:
    """Without a folder, a model can name no file."""
    try:
        document = ModelDocument(parse_document(text, "the model"), folder=None)
        return document, document.operation()
    except QueuecastError as error:
        raise located(error, text[:MAX_CHARACTERS]) from None


def _flags(question: Question) -> dict[str, object]:
    return {"within": question.text("within"), "step": question.text("step"), "seed": 0}


def _readings(operation: Operation) -> dict[str, str]:
    traffic, unit = operation.traffic, operation.unit
    times = [
        f"{station.name} {time_text(work / visits, unit, 3)}"
        for station, work, visits in zip(
            operation.stations, traffic.offered, traffic.flows.sum(axis=0), strict=True
        )
        if work
    ]
    rates = [
        f"{kind.name} {rate_text(rate, unit, 3)}"
        for kind, rate in zip(operation.classes, traffic.rates, strict=True)
    ]
    return {
        "stations": f"mean service times of {', '.join(times)}",
        "customers": f"mean arrivals of {', '.join(rates)}",
    }


def _sketch(operation: Operation) -> Block:
    """The diagram by the traffic equations, which need no simulation and hold for too few servers too."""
    traffic = operation.traffic
    flows = traffic.flows_between(traffic.rates, traffic.flows)
    work, servers = (
        traffic.serving.T @ np.nan_to_num(each) for each in (traffic.pool_work, traffic.pool_servers)
    )
    boxes = {
        station.name: Box(traffic.servers[place], work[place] / (servers[place] or 1), None)
        for place, station in enumerate(operation.stations)
    }
    return blocks.pictures({_DIAGRAM: svg_base64(draw_network(boxes, flows, operation.unit))}) | {"top": True}


def _figures(result: NetworkResult, warnings: Sequence[str], within: float | None) -> Blocks:
    facts = {name: text.replace("   ", "; ") for name, text in network_facts(result, within).items()}
    method = facts.pop("Method")
    yield blocks.cards(facts)
    yield blocks.sentences(warnings, "warning")
    yield from map(blocks.records, network_tables(result, within))
    yield blocks.sentences([f"Method: {method}."], "note")


def _pictures(result: NetworkResult) -> Block:
    by_period = {"Through the timetable": svg_base64(result.period_figure())} if result.periods else {}
    return blocks.pictures({_DIAGRAM: svg_base64(result.diagram())} | by_period)


def _staff(question: Question, document: ModelDocument, operation: Operation, step: float | None) -> Blocks:
    rows, over = question.rows("targets"), question.text("over") or "period"
    targets = [": ".join(filter(None, (row.get("part"), row.get("target", " ")))) for row in rows]
    if not targets:
        raise question.error("targets", "add a row with a target, such as 90% wait under 10 min")
    with question.about("targets"):
        goals = network_targets(targets, operation)
        question.readings["targets"] = "; ".join(goal.describe(operation.unit) for goal in goals)
        yield blocks.sentences([])  # which lets the reading be shown during the search
        found = staff_network(document, targets, seed=0, over=over, step=step)
    cost = f"{found.servers_text()}, at a cost of {number(found.cost)}. The figures below are with these."
    yield blocks.cards({"The cheapest servers found": cost})
    saved = blocks.download("Download the model with these servers", _FILE, found.save_model)
    yield from (saved, saved | {"label": "Put these servers into the model", "view": "Model"})
    yield from _staff_tables(found)
    yield from _figures(found.result, found.warnings, None)
    yield blocks.command("staff", _FILE, {"target": targets, "over": over} | _flags(question))
    yield _pictures(found.result)


def _staff_tables(found: NetworkStaffing) -> Blocks:
    unit, rows = found.result.unit, [["Limit", "Achieved", "Worst period"]]
    for goal, achieved in zip(found.targets, found.achieved, strict=True):
        for each in achieved:
            limit = f"{goal.name or 'end to end'}: {goal.target.limit_text(each.limit, unit)}"
            rows.append([limit, figure_text(each.limit, each.figure, unit), each.at or ""])
    yield blocks.table(rows if found.result.periods else [row[:2] for row in rows], "Targets")
    for name, staff in found.servers.items():
        if isinstance(staff, dict):
            yield blocks.table([["From", *staff], ["Servers", *map(str, staff.values())]], name)


def _scenarios(
    question: Question, document: ModelDocument, step: float | None, within: float | None
) -> Blocks:
    settings: dict[str, list[str]] = {}
    for row in question.rows("scenarios"):
        if not (row.get("part") and row.get("value")):
            raise question.error("scenarios", "each row needs a station, pool or class, and a new value")
        setting = f"{row['part']}.{row.get('key') or 'servers'}={row['value']}"
        settings.setdefault(row.get("scenario") or setting, []).append(setting)
    if not settings or _BASE in settings:
        raise question.error("scenarios", f"add a row for each change, under another name than {_BASE!r}")
    with question.about("scenarios"):
        changed = {name: replace(document.changed(own), name=name) for name, own in settings.items()}
        scenarios = {name: each.operation() for name, each in ({_BASE: document} | changed).items()}
        request = Request(seed=0, periods=asked_periods(list(scenarios.values()), step))
        comparison = compare_scenarios(scenarios, request, within)
    results = comparison.results
    waits = {
        name: f"The mean wait is {time_text(each.mean_wait, each.unit, 3)}." for name, each in results.items()
    }
    waits |= {name: f"It cannot cope: {reason}." for name, reason in comparison.unstable.items()}
    yield blocks.cards({name: waits[name] for name in reversed(scenarios)})
    yield blocks.sentences(
        (f"{name}: {text}" for name in results for text in results[name].warnings), "warning"
    )
    if len(results) > 1:
        yield blocks.records(scenario_rows(comparison), "Side by side, with the same customers")
    yield from (blocks.command("solve", _FILE, {"set": own} | _flags(question)) for own in settings.values())


def open_model(question: Question) -> Blocks:
    path = question.files["open-model"]
    if error := uploads.misplaced(question, "open-model"):
        raise error
    try:
        with open_text(path) as file:
            text = file.read(MAX_CHARACTERS + 1)
    except (ValueError, OSError, EOFError):
        raise question.error("open-model", f"{path.name} is no YAML or JSON text") from None
    if len(text) > MAX_CHARACTERS:
        raise question.error("open-model", f"a model may have {MAX_CHARACTERS:,} characters")
    yield blocks.values({"yaml": text, "current": "yaml"})


def save_model(question: Question) -> Blocks:
    yield blocks.download("", _FILE, lambda path: path.write_text(_text(question), "utf-8"))
