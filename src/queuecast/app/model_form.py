"""The form of the Model view. The keys of its stations, pools and classes are those of a model file."""

from queuecast.app.forms import UNITS, Column, Field, Group

_AT = ("stations",)
_PARTS = ("stations", "pools", "customers")
_YES = ("yes", "no")
_COSTS = [Column("cost", "Cost", "1", rare=True), Column("fixed", "Fixed", "no", rare=True, options=_YES)]
_STATIONS = [
    Column("name", "Name"),
    Column("servers", "Servers"),
    Column("service", "Service time", "5 min"),
    Column("patience", "Patience", "endless", rare=True),
    Column("capacity", "Capacity", "unlimited", rare=True),
    *_COSTS,
    Column("preemptive", "Preemptive", "no", rare=True, options=_YES),
    Column("when_full", "When full", "turn-away", rare=True, options=("turn-away", "hold")),
    Column("discipline", "Discipline", "fifo", rare=True, options=("fifo", "shared")),
    Column("copies", "Copies", "1", rare=True),
    Column("balance", "Balance", rare=True),
    Column("batch", "Batch", "min: 4, max: 6", rare=True),
    Column("breakdowns", "Breakdowns", "up: 2 h, down: 9 min", rare=True),
    Column("parallel", "Parallel branches", rare=True, names=_AT),
]
_POOLS = [
    Column("name", "Name"),
    Column("servers", "Servers"),
    Column("serves", "Serves", "desk, phone", names=_AT),
    Column("held", "Held at", rare=True, names=_AT),
    Column("rest", "Rest", "30 s", rare=True),
    Column("at_once", "At once", "1", rare=True),
    Column("slowdown", "Slowdown", "30%", rare=True),
    *_COSTS,
]
_CLASSES = [
    Column("name", "Name"),
    Column("arrival", "Arrivals"),
    Column("enter", "Enters at", names=_AT),
    Column("priority", "Priority"),
    Column("service", "Service time", rare=True),
    Column("patience", "Patience", rare=True),
    Column("population", "Population", rare=True),
    Column("timeout", "Time-out", rare=True),
    Column("retry", "Retries", "share: 60%, after: 5 min", rare=True),
    Column("appointments", "Appointments", "first: 9am, last: 1pm, every: 15 min", rare=True),
]
_ROUTES = [
    Column("from", "From", names=_AT),
    Column("to", "To", names=_AT),
    Column("share", "Share", "100%"),
    Column("class", "Only for the class", names=("customers",)),
]
_OWN_TIMES = [
    Column("class", "Class", names=("customers",)),
    Column("station", "Station", names=_AT),
    Column("service", "Service time"),
    Column("patience", "Patience"),
]
_FROM = Column("from", "From", "Mon-Fri 08:00")
_STAFF = [Column("part", "Station or pool", names=_PARTS[:2]), _FROM, Column("value", "Servers")]
_RATES = [Column("part", "Class", names=("customers",)), _FROM, Column("value", "Arrivals", "12/h")]
_TARGETS = [
    Column("part", "For", "everyone", names=_PARTS),
    Column("target", "Target", "90% wait under 10 min"),
]
_SCENARIOS = [
    Column("scenario", "Scenario", "One more"),
    Column("part", "Station, pool or class", names=_PARTS),
    Column("key", "Setting", "servers", options=("servers", "service", "arrival", "patience", "capacity")),
    Column("value", "New value"),
]
TABLES = [
    Field(
        "stations",
        "Stations",
        "table",
        "Servers left empty are one, unless a pool or the staff timetable gives them.",
        columns=_STATIONS,
    ),
    Field(
        "customers",
        "Classes",
        "table",
        "Arrivals such as 12/h, or empty for the arrival timetable. Priority 1 goes first.",
        columns=_CLASSES,
    ),
    Field("routes", "Routes", "table", "Those who take no route leave.", columns=_ROUTES),
    Field("own-times", "Times by class", "table", "Where a class differs at a station.", columns=_OWN_TIMES),
    Field("pools", "Pools", "table", "Staff or beds that stations share.", columns=_POOLS),
    Field("staff", "Staff timetable", "table", "Each row holds until the next time.", columns=_STAFF),
    Field("rates", "Arrival timetable", "table", "Write 0 for a closure.", columns=_RATES),
]
_QUESTIONS = {
    "waits": "What are the waits?",
    "staff": "Which servers meet my targets most cheaply?",
    "scenarios": "How do scenarios compare?",
}
_STAFFING, _OTHERWISE = {"question": ["staff"]}, {"question": ["waits", "scenarios"]}
# `current` says which editor holds the latest edit, and is "both" once the other has caught up.
MODEL_GROUPS = [
    Group(
        "",
        [
            Field("open-model", "Open a model file", "open"),
            Field("question", "Question", "radio", default="waits", options=_QUESTIONS),
            Field("targets", "Targets", "table", columns=_TARGETS, when=_STAFFING),
            Field(
                "over",
                "With a timetable, the targets hold",
                "select",
                default="period",
                options={"period": "in every period", "day": "over each day"},
                when=_STAFFING,
            ),
            Field(
                "scenarios",
                "Scenarios",
                "table",
                "Rows with the same name make one scenario.",
                columns=_SCENARIOS,
                when={"question": ["scenarios"]},
            ),
            Field("current", "", "hidden", default="yaml"),
            Field(
                "editor",
                "Edit as",
                "radio",
                "The other editor opens once the model can be read.",
                default="tables",
                options={"tables": "Tables", "yaml": "YAML"},
            ),
            Field("save-model", "Download the model", "save", when=_OTHERWISE),
        ],
    ),
    Group(
        "",
        [Field("unit", "Unit of plain numbers", "select", options=UNITS), *TABLES],
        when={"editor": ["tables"], "current": ["tables", "both"]},
        sets={"current": "tables"},
    ),
    Group(
        "",
        [
            Field(
                "yaml", "The model as YAML", "code", "An edit in the tables keeps only the opening comments."
            )
        ],
        when={"editor": ["yaml"], "current": ["yaml", "both"]},
        sets={"current": "yaml"},
    ),
    Group(
        "Share done in time, and length of periods",
        [
            Field(
                "within", "Done within", hint="Such as 4 h, for the share who leave in time.", when=_OTHERWISE
            ),
            Field("step", "Length of a period", hint="With a timetable, such as 30 min. An hour if empty."),
        ],
        folded=True,
    ),
]
