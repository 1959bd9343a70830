"""One line: the servers for a target, the waits with so many servers, or the traffic that they can take."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

import queuecast as qc
from queuecast.app import blocks
from queuecast.app.blocks import Block, Blocks
from queuecast.app.question import Question
from queuecast.distributions.base import Distribution
from queuecast.engines.exact.erlang import erlang_name, erlang_twin
from queuecast.errors import QueuecastError
from queuecast.figures import COLOURS, new_figure, svg_base64
from queuecast.model.queue import Queue
from queuecast.reading.laws import Laws, server_count
from queuecast.reading.operations.values import number as read_number
from queuecast.reports.queue import law_text, method_text
from queuecast.results.stationary import Result
from queuecast.solving.stationary import solve_without_simulating
from queuecast.staffing.evaluator import loss_warnings
from queuecast.staffing.targets import Target
from queuecast.units import NUMBER, number, percent, rate_text, time_text, unit_seconds
from queuecast.wording import Clock

_POINTS = 20  # of the curve
_MOST_LOAD = 0.98  # past this, an endless line would dwarf the rest of the curve
_CURVE_CUSTOMERS = 200_000  # for a point that has to be simulated
_MOST_PERCENTILES = 10


@dataclass(frozen=True)
class _Line:
    """All but the servers, in the words of the commands' flags."""

    arrival: str | None
    service: str
    patience: str | None
    waiting_room: int | None
    capacity: int | None
    batch_size: int | None
    unit: str

    def law(self, text: str | None) -> Distribution | None:
        return Laws(self.unit, folder=None).law(text)

    def queue(self, servers: float) -> Queue:
        capacity = self.capacity if self.waiting_room is None else int(servers) + self.waiting_room
        arrival, service, patience = map(self.law, (self.arrival, self.service, self.patience))
        return Queue(arrival, service, servers, patience, capacity, None, self.batch_size)

    def flags(self) -> dict[str, object]:
        flags = {name.replace("_", "-"): value for name, value in vars(self).items()}
        return flags | {"unit": None if self.unit == "s" else self.unit, "seed": 0}


def answer(question: Question) -> Blocks:
    asked = question.text("question")
    line = _read_line(question, with_arrivals=asked != "traffic")
    target = question.target(line.unit)
    levels = question.read("percentiles", _levels, lambda _: "") or []
    if asked == "waits":
        yield from _waits(question, line, target, levels)
        return
    question.require("target", *["servers"] * (asked == "traffic"))
    assert target is not None
    servers = question.count("servers", 1)
    if target.block is not None and line.capacity is None and line.waiting_room is None:
        line = replace(line, waiting_room=0)
        question.readings["target"] += ", where nobody can wait, since no room in the line is given"
    if line.waiting_room == 0 and target.block is None:
        raise question.error("target", "nobody can wait, so limit those turned away: add blocking under 1%")
    found = qc.staff(
        *(line.law(line.arrival), line.law(line.service), target, line.law(line.patience)),
        unit=line.unit,
        seed=0,
        capacity=line.capacity,
        waiting_room=line.waiting_room,
        batch_size=line.batch_size,
        servers=servers,
    )
    if servers is None:
        title, columns = f"You need {_servers(found.servers)}", found.options
        textbook = {f"Erlang {letter}": getattr(found, f"erlang_{letter.lower()}") for letter in "BCA"}
        notes = [f"{name} says {count:,}." for name, count in textbook.items() if count is not None]
    else:
        title = f"{_servers(servers)} can take up to {rate_text(found.rate, line.unit)}"
        columns, notes = {servers: found.result}, [f"That is {number(found.offered_load)} erlangs."]
    yield blocks.cards({title: " ".join([_outcome(found.result, target, line.unit), *notes])})
    yield blocks.sentences(found.warnings, "warning")
    yield _table({_servers(count): result for count, result in columns.items()}, target, levels, line.unit)
    yield blocks.command(
        "staff", None, line.flags() | {"servers": servers, "target": question.text("target")}
    )
    if servers is None:
        yield _curve(line, found.servers)


def _read_line(question: Question, with_arrivals: bool) -> _Line:
    question.require(*["rate"] * with_arrivals, "service")
    given = question.text("unit")
    unit, arrival, service = given or "s", question.text("rate"), question.text("service") or ""

    def read(name: str, text: str | None, example: str) -> str | None:
        """The text of the field's law. A number alone is never taken for seconds."""
        if text is None:
            return None
        plain, laws = re.fullmatch(NUMBER, text), Laws(given, folder=None)
        with question.about(name):
            if name == "rate" and "(" not in text:
                laws.arrivals(None, text)
                text = f"{text}/{given}" if plain and given else text
            elif plain:
                text += given or ""
            law = None if plain and not given else laws.law(text)
            if law is None or laws.known_unit is None:
                raise QueuecastError(f"add a unit, as in {example.format(text if plain else 5)}")
        question.readings[name] = law_text(law, unit)
        if name == "rate":
            spacing = "at random" if law.is_exponential else f"with gaps that are {law_text(law, unit)}"
            question.readings[name] = f"{rate_text(1 / law.mean, unit)}, {spacing}"
        return text

    arrival = read("rate", arrival, "{0}/h or {0}/min")
    service = read("service", service, "{0} s or {0} min") or ""
    spread = question.read("variability", lambda text: read_number(text, "it"), lambda _: "")
    if spread is not None:
        if "(" in service:
            raise question.error("variability", "leave it empty, since the handling time is a whole law")
        mean = f"mean={Laws(unit, folder=None).law(service).mean:.12g}{unit}"
        service = f"lognormal({mean}, cv={spread:g})" if spread else f"deterministic({mean})"
        with question.about("variability"):
            question.readings["service"] = law_text(Laws(unit).law(service), unit)
    patience = read("patience", question.text("patience"), "{0} s or {0} min")
    room, capacity = question.count("waiting-room"), question.count("capacity", 1)
    if room is not None and capacity is not None:
        raise question.error("capacity", "give either this or --waiting-room")
    group = question.count("batch-size", 1)
    return _Line(arrival, service, patience, room, capacity, group, unit)


def _levels(text: str) -> list[float]:
    words = re.split(r",? +|; *", re.sub(r"p|%|th", "", text.lower()).strip(" ,"))
    levels = [read_number(word, "a percentile") for word in words]
    if len(levels) > _MOST_PERCENTILES or not all(1 <= level < 100 for level in levels):
        raise QueuecastError(f"give up to {_MOST_PERCENTILES}, each at least 1 and below 100")
    return levels


def _waits(question: Question, line: _Line, target: Target | None, levels: Sequence[float]) -> Blocks:
    question.require("servers")
    with question.about("servers"):
        servers = server_count(question.text("servers")) or 0
        unlimited = replace(line, waiting_room=None, capacity=None).queue(math.inf)
        endless_line = line.patience is None and line.waiting_room is None and line.capacity is None
        if endless_line and 0 < servers <= (work := unlimited.offered_load):
            raise QueuecastError(
                f"{_servers(servers)} cannot keep up, so the line would grow without end. The work keeps "
                f"{number(work)} busy, so it takes at least {int(work) + 1:,}"
            )
        queue = line.queue(servers) if servers < math.inf else unlimited
    result, unit = qc.solve(queue, seed=0), line.unit
    lead = f"the mean wait is {time_text(result.mean_wait, unit, 3)}"
    lead = f"{percent(result.p_block)} are turned away" if not queue.has_line and result.p_block else lead
    yield blocks.cards({f"With {_servers(servers)} {lead}": _outcome(result, target, unit)})
    losses = loss_warnings(target, result.p_abandon, result.p_block) if target else []
    yield blocks.sentences([*result.warnings, *losses], "warning")
    twin = {erlang_name(queue): qc.solve(erlang_twin(queue), seed=0)} if _differs_from_erlang(queue) else {}
    yield _table({"queuecast": result} | twin, target, levels, unit)
    within = f"{target.within:g}{unit}" if target and target.share else None
    flags = {"waiting-room": None, "capacity": queue.capacity, "within": within}
    yield blocks.command("solve", None, line.flags() | flags | {"servers": question.text("servers")})
    if servers < math.inf:
        yield _curve(line, int(servers))


def _differs_from_erlang(queue: Queue) -> bool:
    laws = filter(None, (queue.arrival, queue.service, queue.patience))
    return queue.batch_size is None and not all(law.is_exponential for law in laws)


def _servers(count: float) -> str:
    return "unlimited servers" if count == math.inf else f"{count:,} server{'s' * (count != 1)}"


def _in_time(result: Result, target: Target) -> float:
    """Of all who arrive, whereas the result counts those who are admitted."""
    return result.service_level(target.within) * (1 - result.p_block)


def _outcome(result: Result, target: Target | None, unit: str) -> str:
    said = [f"{percent(result.p_block)} are turned away"] if result.p_block else []
    said += [f"{percent(result.p_abandon * (1 - result.p_block))} give up"] if result.p_abandon else []
    if target and target.share:
        said.append(f"{percent(_in_time(result, target))} are served within {time_text(target.within, unit)}")
    else:
        said.append(f"{percent(result.p_wait * (1 - result.p_block))} have to wait")
    return f"Of all who arrive, {' and '.join(said)}."


def _table(columns: Mapping[str, Result], target: Target | None, levels: Sequence[float], unit: str) -> Block:
    turned_away = any(result.p_block for result in columns.values())
    give_up = any(result.p_abandon for result in columns.values())

    def figures(result: Result) -> dict[str, str]:
        def time(length: float) -> str:
            return time_text(length, unit, 3)

        low, high = map(time, result.mean_wait_interval)
        found = {}
        if target:
            verdict = "met" if target.met_by(result) else "missed"
            found["Target" + ", for those admitted" * (turned_away and target.block is None)] = verdict
        if target and target.share:
            name = f"Served within {time_text(target.within, unit)}{', of all who arrive' * turned_away}"
            found[name] = percent(_in_time(result, target))
        found |= {"Turned away": percent(result.p_block)} if turned_away else {}
        found |= {"Give up": percent(result.p_abandon)} if give_up else {}
        found |= {"Have to wait": percent(result.p_wait), "Mean wait": time(result.mean_wait)}
        if any(each.method != "exact" for each in columns.values()):
            found["Its 95% interval"] = f"{low} to {high}"
        found |= {f"{level:g}% wait at most": time(result.wait_quantile(level / 100)) for level in levels}
        found["Mean time, with service"] = time(result.mean_time)
        found |= {f"{level:g}% are done within": time(result.time_quantile(level / 100)) for level in levels}
        found |= {"Mean line": number(result.mean_line, 3), "Servers busy": percent(result.utilisation)}
        return found | {"Method": method_text(result.method, 0)}

    cells = [figures(result) for result in columns.values()]
    rows = [["Figure", *columns], *([name, *(own[name] for own in cells)] for name in cells[0])]
    return blocks.table(rows, "The figures below “Turned away” are of those admitted" * turned_away)


@lru_cache(maxsize=8)
def _points(line: _Line, counts: range) -> dict[str, np.ndarray]:
    """For each curve, rows of the servers, the figure, and the two ends of its interval."""
    queues, curves = [], dict[str, list[tuple[float, ...]]]()
    for servers in counts:
        try:
            queue = line.queue(servers)
        except QueuecastError:
            continue  # too few to keep up, or more than the lines
        if queue.self_limiting or queue.load <= _MOST_LOAD:
            queues.append(queue)
    for queue, found in zip(queues, solve_without_simulating(queues), strict=True):
        results = {"queuecast": found or qc.simulate(queue, _CURVE_CUSTOMERS, seed=0)}
        if results["queuecast"].warnings:
            continue  # the run was too short for this point
        if _differs_from_erlang(queue):
            results[erlang_name(queues[0])] = qc.solve(erlang_twin(queue), seed=0)
        for name, result in results.items():
            waits = (result.mean_wait, *result.mean_wait_interval)
            figures = (100 * result.p_block,) * 3 if line.waiting_room == 0 else waits
            curves.setdefault(name, []).append((queue.servers, *figures))
    return {name: np.array(points) for name, points in curves.items()}


def _curve(line: _Line, servers: int) -> Block:
    """Around the servers that the work would keep busy, and as far as those of the answer."""
    work = line.queue(servers).offered_load
    low = max(min(int(work - math.sqrt(work)), servers - 1), 1)
    high = max(int(work + 2.5 * math.sqrt(work) + 3), servers + 1)
    curves = _points(line, range(low, high + 1, math.ceil((high - low) / _POINTS)))
    if not curves:
        return blocks.pictures({})
    size, name = Clock(unit_seconds(line.unit)).scale(curves["queuecast"][:, 1].max())
    size, title = (1, "Turned away (%)") if line.waiting_room == 0 else (size, f"Mean wait ({name})")
    figure, axes = new_figure(size=(6.4, 2.6))
    for colour, (label, points) in zip(COLOURS, curves.items(), strict=False):
        axes.plot(points[:, 0], points[:, 1] / size, "o-", ms=4, color=colour, label=label)
        axes.fill_between(points[:, 0], *(points[:, 2:].T / size), color=colour, alpha=0.25, lw=0)
    axes.axvline(servers, color=COLOURS[-1], ls="--", lw=1, label=_servers(servers))
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.set(xlabel="Servers", ylim=(0, None))
    axes.legend(frameon=False)
    return blocks.pictures({f"{title} by the number of servers": svg_base64(figure)})
