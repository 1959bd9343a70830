"""All that an analysis found, as plain records."""

from dataclasses import asdict, dataclass, field
from typing import Any

from queuecast.learning.logs.backtest import Backtest
from queuecast.learning.logs.observed import GroupObserved, Observed
from queuecast.learning.logs.prediction import GroupPrediction, Prediction
from queuecast.learning.logs.replay import Replay
from queuecast.staffing.logs.advice import Advice

QUESTIONS = ("waits", "demand", "speed", "staff")


@dataclass(frozen=True)
class Support:
    """Whether the log answers one of the `QUESTIONS`: its waits, or what a change would do."""

    question: str
    answered: bool
    why: str


@dataclass(frozen=True)
class Within:
    """The observed shares who waited at most `time`, were served within it, and had finished within it."""

    time: float
    p_wait_within: float | None
    service_level: float | None
    p_done_within: float | None


@dataclass(frozen=True)
class Hotspot:
    """The "station", "class" or "hours" with the most waiting, and its shares of all."""

    kind: str
    name: str
    share_of_arrivals: float
    share_of_waiting: float


@dataclass(frozen=True)
class ModelSummary:
    """`kind` is "stationary", "schedule", "pickup" or "network", which has its busiest station's figures.

    `servers` is the most in any period, and `load` the mean. Both are None if the log does not show its
    servers, and `servers_from` otherwise says how it does, as `ServerEstimate.source`. `explains_log` is None
    if the log has no waits to test the model against. `delay` is the mean part of the wait that no staff
    removes, and `mean_service` includes any pause between customers.
    """

    kind: str
    servers: int | None
    servers_vary: bool
    load: float | None
    median_patience: float | None
    calibrated: bool
    explains_log: bool | None
    delay: float
    servers_from: str | None
    mean_service: float


@dataclass(frozen=True)
class WhatIf:
    """`predicted` is None if the changed queue is overloaded. `replay` is of the log's own customers."""

    demand: float
    speed: float
    add_servers: int
    predicted: Prediction | None
    replay: Replay | None


@dataclass
class ClassReport:
    """`priority` is 1 for those who go first, and None if the log does not show the order of service.

    `what_if` is the prediction after the change, and `replay` what the class's own customers would then meet.
    """

    observed: GroupObserved
    priority: int | None = None
    predicted: GroupPrediction | None = None
    what_if: GroupPrediction | None = None
    replay: Replay | None = None


@dataclass(frozen=True)
class StationReport:
    """For a visit. `servers`, `servers_vary`, `servers_from`, `delay` and `explains_log` are as in a `model`.

    `replay` is of the station's own visits with those servers. `priority` is by class, if any goes first.
    `enter` is the share of cases that begin here. `next` has the share who go on to each station.
    `batch` has the least and the most who are served together. `parallel` steps often run beside another.
    """

    observed: GroupObserved
    predicted: GroupPrediction | None
    replay: Replay | None
    explains_log: bool | None
    servers: int
    servers_vary: bool
    servers_from: str
    utilisation: float
    delay: float
    priority: dict[str, int] | None
    enter: float
    next: dict[str, float]
    share_of_waiting: float
    batch: list[int] | None
    parallel: bool


@dataclass(frozen=True)
class PoolReport:
    """`people` who do the same steps. `servers` is as in a model file, and `pause` follows each step."""

    people: list[str]
    serves: list[str]
    servers: int | dict[str, int]
    hours_a_week: float
    utilisation: float
    pause: float


@dataclass(repr=False, kw_only=True)
class Report:
    """Times are in seconds, or in the log's own unit if it holds plain numbers.

    `unit_seconds` is the length of that unit if it is known. `profile` holds equally long lists, with one
    entry for each hour of the day if `by_time_of_day`, and otherwise for each stretch of the log.
    `column_units` has the seconds in the unit of each column of lengths that holds plain numbers.

    In a process log, `observed`, `predicted` and `by_class` are of whole cases. `network` is then what a
    model file holds, and `draft` says why it is no more than that.
    """

    source: str
    columns: dict[str, str]
    unit_seconds: float | None
    rows_read: int
    rows_used: int
    rows_set_aside: dict[str, dict[str, int]]
    observed: Observed
    model: ModelSummary | None = None
    predicted: Prediction | None = None
    what_if: WhatIf | None = None
    staffing: Advice | None = None
    backtest: Backtest | None = None
    within: list[Within] = field(default_factory=list)
    hotspots: list[Hotspot] = field(default_factory=list)
    supports: list[Support] = field(default_factory=list)
    next_step: str | None = None
    by_time_of_day: bool
    profile: dict[str, list[Any]]
    warnings: list[str]
    sheets: list[str]
    column_units: dict[str, float]
    gave_up_labels: list[str]
    by_class: dict[str, ClassReport] | None = None
    by_station: dict[str, StationReport] | None = None
    by_pool: dict[str, PoolReport] | None = None
    network: dict[str, Any] | None = None
    draft: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """What `queuecast analyze --json` prints."""
        return asdict(self)
