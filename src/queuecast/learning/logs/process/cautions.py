"""The warnings about a process log and its model."""

import numpy as np

from queuecast.learning.logs.process.model import ProcessModel
from queuecast.learning.logs.process.stations import StationFit
from queuecast.reading.logs.steps import CaseSteps
from queuecast.wording import Clock, listing, share

_MOST_SIDE_BY_SIDE = 0.1  # of the time that cases spend
_NOTABLE_CLOSING = 0.01  # of the same
_NOTABLY_UNSOUND, _NOTABLY_SHARED = 0.02, 0.2
_MOST_NAMED = 4
NO_FILE = "no model file"  # in the one warning that says why there is none
_WITHHELD = f"So there is no prediction and {NO_FILE}."


def _listed(stations: list[StationFit]) -> str:
    return listing((station.name for station in stations), _MOST_NAMED)


def about_the_steps(steps: CaseSteps, stations: list[StationFit]) -> list[str]:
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
    refuted = any(station.objection for station in stations)
    if refuted and (shared := _shared_work(stations)) > _NOTABLY_SHARED:
        warnings.append(
            f"{share(shared)} of the steps are done by an agent who mostly works at another station, and the "
            "model gives each station its own servers. To take the agents as the stations, name their column "
            "with --station."
        )
    return warnings


def _shared_work(stations: list[StationFit]) -> float:
    agents = [own[own >= 0] for station in stations if (own := station.traffic.agent) is not None]
    count = max((int(own.max(initial=0)) + 1 for own in agents), default=0)
    table = np.array([np.bincount(own, minlength=count) for own in agents])
    return float(1 - table.max(axis=0).sum() / table.sum()) if table.any() else 0.0


def against_the_stations(steps: CaseSteps, stations: list[StationFit]) -> str | None:
    """Why no network of these stations explains the log, before any is simulated."""
    failed = sorted(
        (station for station in stations if station.objection),
        key=lambda station: -station.traffic.wait.sum(),
    )
    if failed:
        return (
            f"No queue explains the waits at {len(failed)} of {len(stations)} stations: {_listed(failed)}. "
            f"At the first, {failed[0].objection}. {_WITHHELD} Usual causes are nights and weekends, work in "
            "batches, servers who are shared between stations, and priorities (see --class)."
        )
    if (overlap := 1 - steps.stays.sum() / steps.one_by_one.sum()) > _MOST_SIDE_BY_SIDE:
        return (
            f"The steps of a case run side by side for {share(overlap)} of their time, and in a queueing "
            f"network they come one after another. {_WITHHELD}"
        )
    return None


def model_differs(difference: str) -> str:
    return (
        f"The model does not explain this log: it predicts {difference}. {_WITHHELD} Usual causes are a "
        "short log, limited room, routes that avoid a long line, and service that is slower at times."
    )


def about_the_model(model: ProcessModel, clock: Clock, against_the_file: str | None) -> list[str]:
    warnings = []
    if (closing := model.steps.closing_wait.mean()) > _NOTABLE_CLOSING * model.steps.stays.mean():
        warnings.append(
            f"Cases wait {clock.time(closing)} on average for a last step that takes no time. The model "
            "copies that wait from the log, and a model file leaves it out."
        )
    if unshown := [s for s in model.stations if s.fit is None or (s.fit.staff and s.fit.staff.lower_bound)]:
        warnings.append(
            f"The log shows hardly any line at {_listed(unshown)}, so the servers there are the most that "
            "were ever busy at once. There may be more."
        )
    for station in model.stations:
        if delay := station.delays.mean():
            warnings.append(
                f"At {station.name!r}, even those who find a server free wait {clock.time(delay)} on "
                "average. This is a delay that no staff removes."
            )
    if tuned := [station for station in model.stations if station.roster.source == "tuned"]:
        warnings.append(
            f"The servers at {_listed(tuned)} were tuned to the observed wait, so agreement proves little."
        )
    if against_the_file:
        warnings.append(f"There is {NO_FILE}, since it would mislead: {against_the_file}.")
    return warnings
