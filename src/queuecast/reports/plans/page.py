"""A plan as one self-contained HTML page."""

import math
from collections.abc import Mapping

import numpy as np

from queuecast.figures import COLOURS, new_figure, svg_base64
from queuecast.files import PathLike, write_text
from queuecast.pages import render_page
from queuecast.reports.plans import summary, tables
from queuecast.staffing.plans.result import PlanFigures

_LABEL_CHARACTERS = 100  # that fit along a chart


def write_page(plan: PlanFigures, path: PathLike) -> None:
    page = render_page(
        "queuecast.reports.plans",
        name=plan.source,
        answers=summary.answers(plan),
        assumptions=summary.assumptions(plan),
        warnings=plan.warnings,
        charts=charts(plan),
        tables={title: table_rows(columns) for title, columns in tables.sections(plan).items()},
    )
    write_text(path, page)


def table_rows(columns: list[tables.Column]) -> list[tuple[str, ...]]:
    return list(zip(*([column.title, *column.texts()] for column in columns), strict=True))


def charts(plan: PlanFigures) -> dict[str, str]:
    goal, erlang, schedule = plan.terms.target, plan.erlang_c, plan.workload.schedule
    deliveries = {"This plan": plan.delivery, **({"Erlang C": erlang} if erlang else {})}
    deliveries |= {"As booked": plan.revision.unchanged} if plan.revision else {}
    staff = {name: delivery.servers for name, delivery in deliveries.items()}
    staff |= {"Scheduled, with shrinkage": plan.scheduled} if plan.terms.shrinkage else {}
    staff |= {"Needed without shifts": plan.needed} if plan.bookings is not None and not plan.skills else {}
    found = {"Servers": _chart(plan, staff, ("Work that arrives", schedule.offered))}
    if goal.share is not None:
        levels = {name: 100 * goal.share_within(delivery.outcomes) for name, delivery in deliveries.items()}
        found[f"{tables.within_title(plan)} (%)"] = _chart(plan, levels, target=100 * goal.share)
    else:
        scale, unit = tables.time_scale(plan)
        waits = {name: scale * delivery.outcomes.mean_wait for name, delivery in deliveries.items()}
        found[f"Mean wait{unit}"] = _chart(plan, waits, target=goal.mean_wait and scale * goal.mean_wait)
    said, model = plan.workload.file.reported, plan.comparison
    if said and model and not np.isnan(said.service_level + model.service_level).all():
        found["Service level with the reported staff (%)"] = _chart(
            plan, {"Model": 100 * model.service_level}, ("Reported", 100 * said.service_level)
        )
    return found


def _chart(
    plan: PlanFigures,
    lines: Mapping[str, np.ndarray],
    area: tuple[str, np.ndarray] | None = None,
    target: float | None = None,
) -> str:
    """An SVG image, in base 64."""
    figure, axes = new_figure(size=(9.5, 3.1))
    shown = ~plan.workload.file.closed
    labels = np.array(plan.workload.period_names())[shown]
    edges, width = np.arange(len(labels) + 1), 2 if len(labels) < 200 else 1
    if area:
        axes.stairs(np.nan_to_num(area[1][shown]), edges, fill=True, color="#d5dce3", label=area[0])
    for place, (name, values) in enumerate(lines.items()):
        style = {"color": COLOURS[place], "lw": width / (1 + 0.6 * (place > 0)), "zorder": 3 - place / 10}
        axes.stairs(values[shown], edges, baseline=None, label=name, **style)
    if target:
        axes.axhline(target, color="#555555", ls="--", lw=1, label="Target")
    most = _LABEL_CHARACTERS // (max(map(len, labels)) + 3)
    ticks = edges[:-1]
    if len(plan.workload.day_firsts) > 2:
        ticks = np.flatnonzero(np.diff(plan.workload.days[shown], prepend=-1))
    ticks = ticks[:: math.ceil(len(ticks) / most)]
    axes.set_xticks(ticks, labels[ticks])
    axes.set(xlim=(0, len(labels)), ylim=(0, None))
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=4 if len(lines) < 4 else 3,
        frameon=False,
        borderaxespad=0,
    )
    return svg_base64(figure)
