"""The warnings about a process log and its model."""

from queuecast.learning.logs.process.model import ProcessModel
from queuecast.learning.logs.process.stations import StationFit
from queuecast.reading.logs.steps import CaseSteps
from queuecast.wording import Clock, listing

_NOTABLE_CLOSING = 0.01  # of the time that cases spend
_NOTABLY_UNSOUND = 0.02
_MOST_NAMED = 4
NO_FILE = "no model file"  # in the one warning that says why there is none
_WITHHELD = "So there is no what-if, and the model file is only a draft."


def listed(stations: list[StationFit]) -> str:
    return listing((station.name for station in stations), _MOST_NAMED)


def about_the_steps(steps: CaseSteps) -> list[str]:
    warnings = []
    if not steps.arrivals_known:
        warnings.append(
            "The log does not say when cases arrive, so a case counts from the start of its first step, and "
            "the wait before that is in no figure. If a column says when, name it with --arrival."
        )
    if (unsound := int((~steps.sound).sum())) > _NOTABLY_UNSOUND * len(steps.sound):
        warnings.append(
            f"{unsound:,} of {len(steps.sound):,} cases have a faulty or unfinished row. Their waits are "
            "left out of the means, which are biased if those cases differ from the rest."
        )
    return warnings


def refuted(stations: list[StationFit]) -> list[StationFit]:
    """Those with the most waiting first."""
    return sorted((each for each in stations if each.objection), key=lambda each: -each.traffic.wait.sum())


def against_the_stations(stations: list[StationFit]) -> str | None:
    """Why no network of these stations explains the log, before any is simulated."""
    if not (failed := refuted(stations)):
        return None
    return (
        f"No queue explains the waits at {len(failed)} of {len(stations)} stations: {listed(failed)}. At the "
        f"first, {failed[0].objection}. {_WITHHELD} Its delays, and any predictions, copy those waits. Usual "
        "causes are nights and weekends, outside delays, people who work at several stations, and priorities "
        "(see --class)."
    )


def model_differs(difference: str) -> str:
    return (
        f"The model does not explain this log: it predicts {difference}. {_WITHHELD} Usual causes are a "
        "short log, limited room, routes that avoid a long line, and service that is slower at times."
    )


def about_the_end(model: ProcessModel, clock: Clock) -> list[str]:
    if not model.cut_short:
        return []
    steps = model.steps
    return [
        f"The log's end cuts cases short. The first {steps.followed:,} had time to finish and took "
        f"{clock.time(steps.stays[model.donors].mean())} on average, against "
        f"{clock.time(steps.stays[steps.sound].mean())} for all. The model and its tests rest on those."
    ]


def about_the_model(model: ProcessModel, clock: Clock) -> list[str]:
    warnings, stations = [], [station for station in model.stations if not station.by_people]
    if (closing := model.steps.closing_wait.mean()) > _NOTABLE_CLOSING * model.steps.stays.mean():
        warnings.append(
            f"Cases wait {clock.time(closing)} on average for a last step that takes no time. The model "
            "copies that wait from the log, and a model file leaves it out."
        )
    if unshown := [s for s in stations if s.fit is None or (s.fit.staff and s.fit.staff.lower_bound)]:
        warnings.append(
            f"The log shows hardly any line at {listed(unshown)}, so the servers there are the most that "
            "were ever busy at once. There may be more."
        )
    for station in stations:
        if delay := station.delays.mean():
            warnings.append(
                f"At {station.name!r}, even those who find a server free wait {clock.time(delay)} on "
                "average. This is a delay that no staff removes."
            )
    if tuned := [station for station in stations if station.roster.source == "tuned"]:
        warnings.append(
            f"The servers at {listed(tuned)} were tuned to the observed wait, so agreement proves little."
        )
    return warnings
