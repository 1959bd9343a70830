"""Why a simulated operation cannot cope: customers who wait for each other in a circle, or a growing line."""

from collections.abc import Sequence

import numpy as np

from queuecast.engines.simulation.events.records import NONE, Doing, Use
from queuecast.engines.simulation.events.stream import Stream
from queuecast.model.operation import Unstable
from queuecast.model.timetable import most_staff

# What some customers wait for, in words; those customers; and those who have all of it.
_Want = tuple[str, np.ndarray, np.ndarray]


def check_deadlock(stream: Stream) -> None:
    """Customers are stuck for good if all that they wait for is kept by others who are stuck."""
    customers = stream.sim.customers[: stream.sim.clock["customers_made"]]
    if not np.isin(customers["doing"], (Doing.WAITING_AT_POOL, Doing.WAITING_FOR_ROOM)).any():
        return
    wants = [want for want in _wants(stream, customers) if len(want[1]) and len(want[2])]
    stuck = np.zeros(len(customers), bool)
    for _, waiting, _ in wants:
        stuck[waiting] = (customers["timer"][waiting] == NONE) & (customers["deadline"][waiting] == NONE)
    while loose := [
        waiting for _, waiting, keeping in wants if stuck[waiting].any() and not stuck[keeping].all()
    ]:
        stuck[np.concatenate(loose)] = False
    if not stuck.any():
        return
    path, customer = [], int(stuck.argmax())
    while (place := next(i for i, want in enumerate(wants) if customer in want[1])) not in path:
        path.append(place)
        customer = wants[place][2][0]
    circle = [wants[index][0] for index in [*path[path.index(place) :], place]]
    raise Unstable(
        f"the model deadlocks: those who have {circle[0]} wait for "
        + ", and those who have that wait for ".join(circle[1:])
        + ". Break the circle with unlimited room at one of its stations, or with a `timeout`"
    )


def _wants(stream: Stream, customers: np.ndarray) -> list[_Want]:
    """All that is used up, so that only its keepers can free any."""
    sim, origins, stations = stream.sim, stream.setup.origins, stream.setup.operation.stations
    doing, live = customers["doing"], customers["doing"] != Doing.NOTHING
    at_station = np.where(live & (customers["line"] != NONE), sim.lines["station"][customers["line"]], NONE)
    in_pool = np.where(live & (customers["server"] != NONE), sim.servers["pool"][customers["server"]], NONE)
    keeping, wants = {}, []
    for index, (state, pool) in enumerate(zip(sim.pools, origins, strict=True)):
        keepers = np.flatnonzero(
            live & (customers["holds"] & state["bit"] > 0) if pool.held else in_pool == index
        )
        kept = len(set(customers["server"][keepers]) if state["use"] == Use.ONE_AT_A_TIME else keepers)
        if state["use"] != Use.PROCESSOR_SHARING and kept >= most_staff(pool.servers) * pool.at_once:
            keeping[index] = keepers
            waiting = (doing == Doing.WAITING_AT_POOL) & (customers["awaited"] == index)
            wants.append((f"one of the pool {pool.name!r}", waiting, keepers))
    for index, line in enumerate(sim.lines[sim.lines["station"] != NONE]):
        pools = sim.line_pools[line["first_pool"] : line["end_pool"]]
        if len(pools) and all(pool in keeping for pool in pools):
            waiting = (doing == Doing.WAITING_IN_LINE) & (customers["line"] == index)
            keepers = np.concatenate([keeping[pool] for pool in pools])
            wants.append((f"a server of {origins[pools[0]].name!r}", waiting, keepers))
    for place, station in enumerate(stations):
        if station.capacity and np.count_nonzero(at_station == place) >= station.capacity * station.copies:
            waiting = (doing == Doing.WAITING_FOR_ROOM) & (customers["station"] == place)
            wants.append((f"room at {station.name!r}", waiting, np.flatnonzero(at_station == place)))
        if station.parallel:
            waiting = (doing == Doing.WAITING_FOR_BRANCHES) & (at_station == place)
            branches = (
                live & ~customers["wasted"] & (customers["parent"] != NONE) & waiting[customers["parent"]]
            )
            wants.append((f"the branches of {station.name!r}", waiting, np.flatnonzero(branches)))
    return [(words, np.flatnonzero(waiting), keepers) for words, waiting, keepers in wants]


def backlogs(streams: Sequence[Stream]) -> np.ndarray:
    """For each row of the tallies, the number present; a class's includes those who are yet to retry."""
    counts = np.sum([stream.sim.levels for stream in streams], axis=0)
    retrying = np.sum([stream.sim.sources["retrying"] for stream in streams], axis=0)
    counts[-len(retrying) :] += retrying
    return counts


def growing_line(streams: Sequence[Stream], class_: int | None = None) -> Unstable:
    """The error for a backlog that grows, of one class or of the one that has the largest."""
    for stream in streams:
        check_deadlock(stream)
    operation, origins = streams[0].setup.operation, streams[0].setup.origins
    made = [stream.sim.customers[: stream.sim.clock["customers_made"]] for stream in streams]
    live = np.concatenate([each[each["doing"] != Doing.NOTHING] for each in made], dtype=made[0].dtype)
    class_ = int(np.bincount(live["class_"], minlength=1).argmax()) if class_ is None else class_
    theirs = live[(live["class_"] == class_) & (live["doing"] != Doing.WAITING_FOR_BRANCHES)]
    at_pool = theirs["doing"] == Doing.WAITING_AT_POOL
    places = np.where(at_pool, len(operation.stations) + theirs["awaited"], theirs["station"])
    kind = operation.classes[class_]
    names = [f"station {each.name!r}" for each in operation.stations] + [
        f"pool {each.name!r}" for each in origins
    ]
    where = names[np.bincount(places, minlength=1).argmax()]
    if kind.retry:
        return Unstable(
            f"a retry storm makes the model unstable: class {kind.name!r} tries again and again, and "
            f"{where} cannot clear it. Add servers, or let fewer retry, later or less often"
        )
    whose = f", where class {kind.name!r} piles up" if len(operation.classes) > 1 else ""
    grows = (
        "it never clears its line, which grew from day to day" if operation.cycle else "its line kept growing"
    )
    return Unstable(f"{where} is unstable or all but so: {grows} in a simulation{whose}")
