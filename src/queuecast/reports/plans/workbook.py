"""A plan as an Excel workbook."""

import io
import math
from typing import Any

import xlsxwriter

from queuecast.files import PathLike, atomic
from queuecast.reports.plans import summary, tables
from queuecast.reports.plans.tables import AMOUNT, COUNT, MONEY, SHARE, TEXT, Column
from queuecast.staffing.plans.result import PlanFigures

_NUMBER_FORMATS = {TEXT: "@", COUNT: "#,##0", AMOUNT: "#,##0.0", SHARE: "0.0%", MONEY: "#,##0.00"}
_SENTENCE_WIDTH = 110  # characters
_LINE_HEIGHT = 15  # points
_LINES = {"Servers": "#0072B2", "Scheduled": "#009E73", "Erlang C servers": "#D55E00"}
_FURTHER_SHEETS = {
    "Roster": tables.roster,
    "Changes": tables.changes,
    "Pools": tables.pools,
    "Queues": tables.queues,
    "Days": tables.days,
    "Reported": tables.reported,
}
_SUMMED = ("People", "Cost")


def write_workbook(plan: PlanFigures, path: PathLike) -> None:
    """Text goes in through `write_string` alone, so none of it can become a formula or a link."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        periods = tables.periods(plan)
        _table(book, "Periods", periods)
        if plan.bookings is not None:
            shifts = tables.shifts(plan)
            _add_totals(book, _table(book, "Shifts", shifts), shifts)
            when = [column for column in periods if column.form == TEXT]
            _table(book, "On shift", when + tables.on_shift(plan))
        for name, table in _FURTHER_SHEETS.items():
            if columns := table(plan):
                _table(book, name, columns)
        _sentences(book, "Assumptions", [("Source", plan.source), *summary.assumptions(plan).items()])
        notes = [*summary.answers(plan).items(), *(("Warning", warning) for warning in plan.warnings)]
        front = _sentences(book, "Summary", notes)
        front.insert_chart(len(notes) + 1, 0, _chart(book, periods))
        front.activate()
    with atomic(path) as draft:
        draft.write_bytes(content.getvalue())


def _sheet(book: Any, name: str) -> Any:
    sheet = book.add_worksheet(name)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    return sheet


def _table(book: Any, name: str, columns: list[Column]) -> Any:
    sheet, widths = _sheet(book, name), []
    for place, column in enumerate(columns):
        side = "left" if column.form == TEXT else "right"
        style = book.add_format({"num_format": _NUMBER_FORMATS[column.form], "align": side})
        heading = {"bold": True, "text_wrap": True, "bg_color": "#EEF4F9", "bottom": 1, "align": side}
        sheet.write_string(0, place, column.title, book.add_format(heading))
        for row, value in enumerate(column.values, 1):
            if column.form == TEXT:
                sheet.write_string(row, place, str(value), style)
            elif math.isfinite(value):
                sheet.write_number(row, place, float(value), style)
        longest = max(map(len, [*column.texts(), *column.title.split()]))
        widths.append(min(max(longest, len(column.title) / 3) + 3, 50))
        sheet.set_column(place, place, widths[-1])
    lines = max(
        math.ceil(1.3 * len(column.title) / width) for column, width in zip(columns, widths, strict=True)
    )
    sheet.set_row(0, _LINE_HEIGHT * min(lines, 5))
    sheet.freeze_panes(1, sum(column.title in ("Day", "From", "Shift", "Name", "Pool") for column in columns))
    sheet.repeat_rows(0)
    return sheet


def _add_totals(book: Any, sheet: Any, columns: list[Column]) -> None:
    row = len(columns[0].values) + 1
    sheet.write_string(row, 0, "Total", book.add_format({"bold": True, "top": 1}))
    for place, column in enumerate(columns[1:], 1):
        style = book.add_format({"bold": True, "top": 1, "num_format": _NUMBER_FORMATS[column.form]})
        if column.title in _SUMMED:
            sheet.write_number(row, place, float(sum(column.values)), style)
        else:
            sheet.write_blank(row, place, None, style)


def _sentences(book: Any, name: str, rows: list[tuple[str, str]]) -> Any:
    sheet = _sheet(book, name)
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 28)
    sheet.set_column(1, 1, _SENTENCE_WIDTH)
    title = book.add_format({"bold": True, "valign": "top"})
    body = book.add_format({"text_wrap": True, "valign": "top", "num_format": "@"})
    for row, (heading, text) in enumerate(rows):
        sheet.write_string(row, 0, heading, title)
        sheet.write_string(row, 1, text, body)
        sheet.set_row(row, _LINE_HEIGHT * math.ceil(len(text) / _SENTENCE_WIDTH) + 5)
    return sheet


def _chart(book: Any, periods: list[Column]) -> Any:
    """The staff as lines over the arrivals as bars, drawn from the sheet of periods."""
    places, rows = {column.title: place for place, column in enumerate(periods)}, len(periods[0].values)

    def series(title: str) -> dict[str, Any]:
        return {
            "name": ["Periods", 0, places[title]],
            "categories": ["Periods", 1, 0, rows, places["From"]],
            "values": ["Periods", 1, places[title], rows, places[title]],
        }

    bars, lines = book.add_chart({"type": "column"}), book.add_chart({"type": "line"})
    bars.add_series(series("Arrivals") | {"fill": {"color": "#D5DCE3"}, "gap": 20})
    same = list(periods[places["Servers"]].values) == list(periods[places["Scheduled"]].values)
    for title, colour in _LINES.items():
        if title in places and not (same and title == "Scheduled"):
            lines.add_series(series(title) | {"line": {"color": colour, "width": 2}, "y2_axis": True})
    bars.combine(lines)
    bars.set_title({"name": "Arrivals and staff by period", "name_font": {"size": 13}})
    bars.set_y_axis(
        {"name": "Arrivals", "min": 0, "major_gridlines": {"visible": False}, "num_format": "#,##0"}
    )
    lines.set_y2_axis({"name": "People", "min": 0})
    bars.set_legend({"position": "bottom"})
    bars.set_size({"width": 970, "height": 400})
    return bars
