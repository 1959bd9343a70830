"""The forms of the four views, and their examples."""

import csv
from pathlib import Path

from queuecast.app.forms import UNITS, Column, Example, Field, Group, View
from queuecast.app.model_form import MODEL_GROUPS

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the examples, and an editable install finds them in the checkout.
EXAMPLES = next(home for home in (_PACKAGE / "examples", _PACKAGE.parents[1] / "examples") if home.is_dir())

_TARGETS = "Such as 80/20, mean wait under 1 min, p99 response under 300ms or blocking under 1%."
_PATIENCE = Field("patience", "Mean patience", hint="Such as 3 min. If it is empty, nobody gives up.")
_UNIT = Field("unit", "Unit of plain numbers", "select", options=UNITS)
_SHEET = Field("sheet", "Sheet", "select")
_WHERE = Field("where", "Only the rows where", hint="Such as Queue=Sales or Queue!=Test. Join several by ;")
_DATE_ORDERS = {"day-first": "day first: 31/12/2025", "month-first": "month first: 12/31/2025"}
_DATE_ORDER = Field("date-order", "Order of dates", "select", options=_DATE_ORDERS)

_QUESTIONS = {
    "servers": "How many servers do I need?",
    "waits": "What are the waits with my servers?",
    "traffic": "How much traffic can my servers take?",
}
_CALCULATOR = View(
    "Calculator",
    "One line with steady traffic. The address of this page holds your question, so you can bookmark it.",
    [
        Group(
            "",
            [
                Field("question", "Question", "radio", default="servers", options=_QUESTIONS),
                Field(
                    "rate",
                    "Arrivals",
                    hint="Such as 250/h, 2000/s or 100/30min.",
                    when={"question": ["servers", "waits"]},
                ),
                Field("service", "Handling time", hint="Such as 5:30, 330s, 40ms or gamma(mean=2d, sd=1d)."),
                Field("servers", "Servers", "count", when={"question": ["waits", "traffic"]}),
                Field("target", "Target", hint=_TARGETS),
                Field(
                    "variability",
                    "Variability of the handling time",
                    hint="Standard deviation over mean; 0 is constant. If empty, times are exponential.",
                ),
                _PATIENCE,
                Field("percentiles", "Percentiles", hint="Such as 50, 95, 99.9.", default="95"),
            ],
        ),
        Group(
            "Limited lines, batches and units",
            [
                Field("waiting-room", "Room in the line", hint="Places to wait. With 0, nobody can wait."),
                Field(
                    "capacity", "Total of lines", hint="The most present at once, waiting or being served."
                ),
                Field("batch-size", "Arrivals at a time", hint="If they come in groups of this size."),
                _UNIT,
            ],
            folded=True,
        ),
    ],
    [Example("A call centre", {"rate": "250/h", "service": "5:30", "servers": "27", "target": "80/20"})],
)

LOG_COLUMNS = [
    Field("arrival", "Joined the queue", "select"),
    Field("start", "Service started", "select"),
    Field("end", "Service ended", "select"),
    Field("wait", "Length of the wait", "select"),
    Field("duration", "Length of the service", hint="A column, or a sum such as Talk+Hold."),
    Field("wrap", "Length of the wrap-up", "select"),
    Field("date", "Date, beside clock times", "select"),
    Field("left", "Gave up at", "select"),
    Field("outcome", "Outcome", hint="A column, or Status=gone|left with the labels of those who gave up."),
    Field("agent", "Served by", "select"),
    Field("class", "Class or priority", "select"),
    Field("case", "Case, in a process log", "select"),
    Field("station", "Station, in a process log", "select"),
]
_LOG = View(
    "Log",
    "A table with a row for each customer, or for each step of a case: what happened, and what if.",
    [
        Group(
            "",
            [
                Field("file", "Log file", "file"),
                Field("target", "Target", hint="Such as 80/20, or mean wait under 1 min."),
                Field(
                    "within",
                    "Share within",
                    hint="Such as 4 h, for the shares who waited or stayed no longer.",
                ),
            ],
        ),
        Group(
            "What if",
            [
                *(Field(f"no-{name}", "", "hidden") for name in ("demand", "speed", "add-servers")),
                Field("demand", "Demand changes by", hint="Such as +20% or -5%.", when={"no-demand": [""]}),
                Field("speed", "Service is faster by", hint="Such as 10%.", when={"no-speed": [""]}),
                Field(
                    "add-servers",
                    "Servers added",
                    "count",
                    "Or fewer, such as -1.",
                    when={"no-add-servers": [""]},
                ),
            ],
            of_file=True,
        ),
        Group(
            "Rows, dates and what the log leaves out",
            [
                *(_SHEET, _WHERE, _DATE_ORDER, _UNIT),
                Field("servers", "Servers at work in the log"),
                Field("service", "Handling time", hint="For a log of arrivals alone, such as 5 min."),
                Field("keep-wild", "Keep the rows that look mistyped", "tick"),
            ],
            folded=True,
            of_file=True,
        ),
        Group("Correct the columns", LOG_COLUMNS, folded=True, of_file=True),
    ],
    [Example("A help desk", {}, "help_desk.csv"), Example("A clinic's steps", {}, "clinic_log.csv")],
)

_SHIFT_EXAMPLES = {"name": "Early", "start": "08:00", "end": "16:00"}
_SHIFT_COLUMNS = [
    Column(key, key.capitalize(), _SHIFT_EXAMPLES.get(key, ""))
    for key in ("name", "start", "end", "break start", "break end", "cost", "min", "max")
]
_SHIFTS = list(csv.DictReader((EXAMPLES / "shifts.csv").read_text("utf-8").splitlines()))
_WITH_SHIFTS, _WITH_HISTORY = {"use-shifts": ["yes"]}, {"history": ["yes"]}
_PLAN = View(
    "Plan",
    "An interval report, with the calls of each period: the staff and the shifts that meet a target.",
    [
        Group(
            "",
            [
                Field("file", "Report file", "file"),
                Field("target", "Target", hint="Such as 80/20, or mean wait under 1 min.", default="80/20"),
                Field("shrinkage", "Shrinkage", hint="Scheduled but not available, such as 30%."),
            ],
        ),
        Group(
            "",
            [
                _WHERE,
                Field("service", "Handling time", hint="If the report has none, such as 5:30."),
                Field("history", "These are past weeks: plan from them", "tick"),
                Field(
                    "confidence",
                    "Days that must meet the target",
                    hint="90%, or nine days in ten, if it is empty.",
                    when=_WITH_HISTORY,
                ),
                Field(
                    "days",
                    "Days to plan by date",
                    hint="Such as 14. If it is empty, each weekday gets a plan.",
                    when=_WITH_HISTORY,
                ),
                Field(
                    "holidays", "Public holidays of", hint="Such as US, DE-BY or GB-ENG.", when=_WITH_HISTORY
                ),
            ],
            of_file=True,
        ),
        Group(
            "Shifts",
            [
                Field("use-shifts", "Cover the day with shifts", "tick"),
                Field("shifts", "Shifts", "table", columns=_SHIFT_COLUMNS, when=_WITH_SHIFTS),
                Field("open-shifts", "Open a file of shifts", "open", when=_WITH_SHIFTS),
                Field("save-shifts", "Download the shifts", "save", when=_WITH_SHIFTS),
            ],
        ),
        Group(
            "Your own holidays and campaigns",
            [
                Field("own-holidays", "File of holidays", "file", "A row for each date.", when=_WITH_HISTORY),
                Field(
                    "adjust",
                    "File of adjustments",
                    "file",
                    "Dates and changes, such as +20%.",
                    when=_WITH_HISTORY,
                ),
            ],
            folded=True,
        ),
        Group(
            "Named people, skills, and revising today",
            [
                Field(
                    "people",
                    "File of people",
                    "file",
                    "A row for each name, to get a roster.",
                    when=_WITH_SHIFTS,
                ),
                Field("pools", "File of pools", "file", "Each pool, and the report's queues that it serves."),
                Field(
                    "booked",
                    "File of today's shifts",
                    "file",
                    "To revise the rest of the day.",
                    when=_WITH_SHIFTS,
                ),
                Field("waiting", "Waiting now", hint="With today's shifts.", when=_WITH_SHIFTS),
                Field(
                    "overtime-pay",
                    "Factor on pay for overtime",
                    hint="1.5 if it is empty.",
                    when=_WITH_SHIFTS,
                ),
            ],
            folded=True,
            of_file=True,
        ),
        Group(
            "Patience, lines and occupancy",
            [
                Field(
                    "patience", "Mean patience", hint="Such as 3 min. If it is empty, the report may tell."
                ),
                Field("capacity", "Total of lines"),
                Field("max-occupancy", "Highest occupancy", hint="Such as 85%."),
                Field(
                    "over",
                    "The target holds",
                    "select",
                    options={"period": "in every period", "day": "over each day"},
                ),
            ],
            folded=True,
        ),
        Group(
            "Correct the columns",
            [
                _SHEET,
                _DATE_ORDER,
                Field("volume", "Column of calls offered", "select"),
                Field("aht", "Column of handling times", hint="A column, or a sum such as Talk+Hold+Wrap."),
                _UNIT,
                Field("cyclic", "Work carries over from the last period to the first", "tick"),
            ],
            folded=True,
            of_file=True,
        ),
    ],
    [
        Example(
            "A day's report",
            {"where": "Queue=Support", "shrinkage": "30%", "use-shifts": "yes", "shifts": _SHIFTS},
            "report.csv",
        ),
        Example("Past weeks", {"history": "yes", "service": "5 min"}, "history.csv"),
    ],
)

_MODELS = {
    "Clinic": "clinic",
    "Contact centre": "contact_centre",
    "Emergency department": "emergency",
    "Production line": "production_line",
    "Web service": "web_service",
    "Appointments": "appointments",
}
_ONE_STATION = """unit: min
stations:
  desk: {servers: 2, service: 5 min}
customers:
  customers: {arrival: 15/h, enter: desk}
"""
_MODEL_TEXTS = {title: (EXAMPLES / f"{name}.yaml").read_text("utf-8") for title, name in _MODELS.items()}
_MODEL = View(
    "Model",
    "A whole operation: stations, the staff whom they share, classes of customers, routes and timetables.",
    MODEL_GROUPS,
    [
        Example(title, {"yaml": text})
        for title, text in (_MODEL_TEXTS | {"One station": _ONE_STATION}).items()
    ],
)

VIEWS = {view.name: view for view in (_CALCULATOR, _LOG, _PLAN, _MODEL)}
