"""The step, start, horizon and initial customers of a forecast, as people write them."""

from collections.abc import Mapping, Sequence

from queuecast.errors import QueuecastError
from queuecast.model.operation import Operation
from queuecast.model.periods import Periods, periods_of
from queuecast.model.timetable import DAY
from queuecast.reading.laws import Laws
from queuecast.reading.operations.clock import clock_times
from queuecast.reading.operations.values import number, within
from queuecast.units import unit_seconds


def asked_periods(
    operations: Sequence[Operation],
    step: object = None,
    start: object = None,
    horizon: object = None,
    initial: object = None,
) -> Periods:
    """`initial` maps stations to numbers of customers, or is text such as "triage=3,doctor=5"."""
    laws = Laws(operations[0].unit)

    def length(given: object, name: str) -> float | None:
        with within(name):
            return (
                None if given is None else laws.time(given) if isinstance(given, str) else number(given, "it")
            )

    begin = None
    if start is not None:
        with within("the start"):
            times, has_day = clock_times(start)
            weekly = max(each.cycle or 0 for each in operations) * unit_seconds(laws.unit) > 2 * DAY
            if len(times) > 1 or (weekly and not has_day):
                raise QueuecastError('name one day with the time, as in "Mon 08:00"')
            begin = (times[0] if weekly else times[0] % DAY) / unit_seconds(laws.unit)
    if initial is not None and not isinstance(initial, Mapping):
        pairs = (part.rpartition("=") for part in str(initial).split(","))
        lone = operations[0].stations[0].name if len(operations[0].stations) == 1 else "?"
        initial = {name.strip() or lone: count for name, _, count in pairs}
    counts = {
        str(name): number(count, f"the initial number at {name!r}") for name, count in (initial or {}).items()
    }
    return periods_of(operations, length(step, "the step"), begin, length(horizon, "the horizon"), counts)


def forecast_periods(operations: Sequence[Operation], *given: object) -> Periods:
    """The same for a forecast, which the steady state is not."""
    periods = asked_periods(operations, *given)
    if not periods.labels:
        raise QueuecastError(
            "the model has no timetable, so `solve` gives its steady state; to follow it from an empty "
            "start, give a --horizon such as 8h"
        )
    return periods
