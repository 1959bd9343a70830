"""One station: the waits for a number of servers, and their curve, beside Erlang's formulas."""

import math
from dataclasses import dataclass
from typing import Any

import streamlit as st

import queuecast as qc
from queuecast.app import parts
from queuecast.engines.exact.erlang import erlang_name, erlang_twin
from queuecast.limits import MAX_SERVERS
from queuecast.model.queue import Queue
from queuecast.results.stationary import Result
from queuecast.solving.stationary import solve_without_simulating
from queuecast.units import percent, time_text

_POINTS = 30  # of the curve
_MOST_LOAD = 0.98  # past this, an endless line would dwarf the rest of the curve
_CURVE_CUSTOMERS = 200_000  # for a point that has to be simulated
_FIRST_SERVERS = 27
_METHODS = {
    "exact": "Exact.",
    "neural": "From a neural model, and checked against theory.",
    "simulate": "Simulated.",
}


@dataclass(frozen=True)
class _Demand:
    """As the command line would give it. `room` is the places in the line."""

    rate: str
    service: str
    patience: str | None
    room: int | None

    def queue(self, servers: int) -> Queue:
        return Queue(
            self.rate,
            self.service,
            servers,
            self.patience,
            None if self.room is None else servers + self.room,
        )


def show() -> None:
    form, answer = st.columns([1, 2], gap="large")
    with form:
        first, second = st.columns(2)
        rate = first.number_input("Arrivals an hour", 0.001, 1e7, 250.0, 10.0, "%g")
        minutes = second.number_input("Handling time (min)", 0.0001, 1e5, 5.5, 0.5, "%g")
        spread = st.slider(
            "Variability of the handling time", 0.0, 3.0, 1.4, 0.1, "%.1f",
            help="Its standard deviation over its mean. The times are lognormal, or constant at 0.",
        )  # fmt: skip
        counts = _counts(rate * minutes / 60)
        servers = st.slider("Servers", counts[0], counts[-1], st.session_state.staff, key=f"servers {counts}")
        st.session_state.staff, trouble = servers, st.empty()
        first, second = st.columns(2)
        patience = first.number_input(
            "Mean patience (min)", 0.0001, 1e6, None, 1.0, "%g", placeholder="endless"
        )
        room = second.number_input("Room in the line", 0, 100_000, None, placeholder="unlimited")
        within = st.number_input("A good wait is at most (seconds)", 0.0, 1e7, 20.0, 5.0, "%g")
    law = (
        f"lognormal(mean={minutes:g}min, cv={spread:g})" if spread else f"deterministic(mean={minutes:g}min)"
    )
    demand = _Demand(f"{rate:g}/h", law, None if patience is None else f"{patience:g}min", room)
    with answer:
        figures, curve, terminal = st.container(), st.container(), st.container()
    with figures, parts.errors_at(trouble):
        queue = demand.queue(servers)
        _show_answer(queue, within)
        flags = {"rate": demand.rate, "service": law, "servers": servers, "patience": demand.patience}
        with terminal:
            parts.command(
                "solve", None, flags | {"capacity": queue.capacity, "within": f"{within:g}s", "seed": 0}
            )
    with curve, parts.errors_at(curve):
        _show_curve(
            parts.remembered("curve", (demand, counts), "Drawing the curve", lambda: _curve(demand, counts)),
            servers,
        )


def _counts(work: float) -> range:
    """The slider's servers: those around the work, and the present number if it is anywhere near."""
    present, root = st.session_state.setdefault("staff", _FIRST_SERVERS), math.sqrt(work)
    if st.session_state.get("work") != work:
        low, high = (
            int(min(max(end, 1), MAX_SERVERS - 1)) for end in (0.8 * work - root, work + 2.5 * root + 3)
        )
        if not low / 2 <= present <= 2 * high:
            present = st.session_state.staff = min(math.ceil(work + root), MAX_SERVERS)
        st.session_state.work = work
        st.session_state.counts = range(min(low, present), max(high, present, low + 1) + 1)
    return st.session_state.counts


def _show_answer(queue: Queue, within: float) -> None:
    ours, theirs = parts.remembered(
        "answer", repr(queue), "Solving", lambda: (qc.solve(queue, seed=0), qc.solve(erlang_twin(queue)))
    )
    low, high = (time_text(end, "s", 3) for end in ours.mean_wait_interval)
    likely = "" if low == high else f" (95% interval: {low} to {high})"
    wait = f"With {queue.servers:,} servers the mean wait is {time_text(ours.mean_wait, 's', 3)}{likely}."
    level = f"{percent(ours.service_level(within))} are served within {time_text(within, 's')}."
    parts.cards({wait: f"{level} {_METHODS[ours.method]}"})
    columns = [_figures(queue, result, within) for result in (ours, theirs)]
    parts.table(
        [
            ["", "queuecast", erlang_name(queue)],
            *([name, *(own[name] for own in columns)] for name in columns[0]),
        ]
    )
    parts.sentences(ours.warnings, "warning")


def _figures(queue: Queue, result: Result, within: float) -> dict[str, str]:
    figures = {
        "Mean wait": time_text(result.mean_wait, "s", 3),
        "95% wait at most": time_text(result.wait_quantile(0.95), "s", 3),
        f"Served within {time_text(within, 's')}": percent(result.service_level(within)),
        "Have to wait": percent(result.p_wait),
        "Servers busy": percent(result.utilisation),
    }
    figures |= {} if queue.patience is None else {"Give up": percent(result.p_abandon)}
    return figures | ({} if queue.capacity is None else {"Turned away": percent(result.p_block)})


def _curve(demand: _Demand, counts: range) -> tuple[str, list[dict[str, Any]]]:
    """The title of the figure that is drawn, and its points."""
    queues = []
    for servers in counts[::-1][:: math.ceil(len(counts) / _POINTS)]:
        try:
            queue = demand.queue(servers)
        except qc.QueuecastError:
            break  # so few servers cannot keep up
        if queue.self_limiting or queue.load <= _MOST_LOAD:
            queues.append(queue)
    points = []
    for queue, found in zip(queues, solve_without_simulating(queues), strict=True):
        ours = found or qc.simulate(queue, _CURVE_CUSTOMERS, seed=0)
        if ours.warnings:
            continue  # the run was too short for this point
        for name, result in (("queuecast", ours), (erlang_name(queue), qc.solve(erlang_twin(queue)))):
            figures = (
                (result.mean_wait, *result.mean_wait_interval)
                if queue.has_line
                else (100 * result.p_block,) * 3
            )
            points.append(
                {"Servers": queue.servers, "by": name}
                | dict(zip(("value", "low", "high"), figures, strict=True))
            )
    return "Turned away (%)" if demand.room == 0 else "Mean wait (seconds)", points


def _show_curve(curve: tuple[str, list[dict[str, Any]]], servers: int) -> None:
    title, points = curve
    if not points:
        return
    across = {
        "field": "Servers",
        "type": "quantitative",
        "scale": {"zero": False, "nice": False},
        "axis": {"tickMinStep": 1},
    }
    up = {"type": "quantitative", "title": title, "scale": {"type": "sqrt"}}
    colours = {"domain": [point["by"] for point in points[:2]], "range": ["#0072B2", "#D55E00"]}
    colour = {
        "field": "by",
        "title": None,
        "scale": colours,
        "legend": {"orient": "top-right", "symbolOpacity": 1},
    }
    band = {"x": across, "y": up | {"field": "low"}, "y2": {"field": "high"}, "color": colour}
    line = {"x": across, "y": up | {"field": "value"}, "color": colour}
    chosen = {"x": {"datum": servers, "type": "quantitative"}}
    layers = [
        {"mark": {"type": "area", "opacity": 0.25}, "encoding": band},
        {"mark": {"type": "line", "point": True, "tooltip": True}, "encoding": line},
        {"mark": {"type": "rule", "strokeDash": [4, 4]}, "encoding": chosen},
    ]
    st.vega_lite_chart(points, {"layer": layers, "height": 230}, key="curve chart")
