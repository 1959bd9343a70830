"""The compiled core of the event simulator, for priorities and for several stations.

A customer arrives, and then at each station waits, is served and moves on. Each function below is one of
those events or a step of one. `event_records` describes the arrays.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from queuecast.engines.simulation import event_records as rec
from queuecast.engines.simulation.draws import GOLDEN, draw, mix, uniform
from queuecast.engines.simulation.event_records import NONE, Laws, Script, State, Tally
from queuecast.jit import kernel

_NEXT, _BEFORE = 0, 1
_ONE = np.uint64(1)


def _step(function: Callable[..., Any]) -> Callable[..., Any]:
    """Nothing here allocates, and counting references to the arrays would take most of the time."""
    return kernel(function, forceinline=True, _nrt=False)


@_step
def _set_due(state: State, slot: int, time: float) -> None:
    """Give a slot its next event, and replay its matches. Times order as their bit patterns do."""
    due, winners = state.due, state.winners
    node, key, winner = np.uint64(len(state.customers) + slot), np.float64(time).view(np.int64), slot
    while node > _ONE:
        due[node], winners[node] = key, winner
        rival_key, rival = due[node ^ _ONE], winners[node ^ _ONE]
        winner += (rival - winner) * (rival_key < key)
        key, node = min(key, rival_key), node >> _ONE
    due[1], winners[1] = key, winner


@_step
def _ring(state: State, station: int, rank: int, serving: int) -> int:
    return len(state.customers) + 2 * (station * len(state.ranks) + rank) + serving


@_step
def _link_before(links: np.ndarray, slot: int, follower: int) -> None:
    leader = links[follower, _BEFORE]
    links[slot, _NEXT], links[slot, _BEFORE] = follower, leader
    links[leader, _NEXT] = links[follower, _BEFORE] = slot


@_step
def _unlink(links: np.ndarray, slot: int) -> None:
    follower, leader = links[slot, _NEXT], links[slot, _BEFORE]
    links[leader, _NEXT], links[follower, _BEFORE] = follower, leader


@_step
def _counter(state: State) -> np.uint64:
    state.clock[0].counter += GOLDEN
    return state.clock[0].counter


@_step
def _count(histogram: np.ndarray, row: int, lost: int, time: float, scale: float, tie: float) -> None:
    leading = int(np.float64(time * (1 - 1e-9) / scale).view(np.int64) >> (52 - rec.FINENESS))
    place = min(max(leading - ((1023 - rec.OCTAVES) << rec.FINENESS) + 2, 1), rec.BINS - 1)
    histogram[row, lost, place * (time > tie)] += 1


@_step
def _route(laws: Laws, state: State, kind: int, station: int) -> int:
    lot = uniform(mix(_counter(state)))
    for entry in range(laws.route_starts[kind, station], laws.route_starts[kind, station + 1]):
        if lot < laws.route_shares[entry]:
            return laws.route_stations[entry]
    return NONE


@_step
def _expect(laws: Laws, script: Script, state: State, tally: Tally, kind: int, now: float) -> None:
    """Give a slot to the class's next customer, or to the script's."""
    clock, visit, last_visit = state.clock[0], 0, 0
    if len(script.arrival):
        if clock.case == len(script.arrival):
            return
        visit, last_visit = script.firsts[clock.case], script.firsts[clock.case + 1] - 1
        time, station = script.arrival[clock.case], script.station[visit]
        clock.case += 1
    else:
        gap = draw(laws.tables, laws.arrival[kind], _counter(state))
        time, station = now + gap, _route(laws, state, kind, len(state.stations))
        luck = gap / laws.means[laws.arrival[kind]] - 1
        for place in range(len(state.stations)):
            tally.station_sums[place, rec.GAP_LUCK] += luck * laws.brought[kind, place]
            tally.station_sums[place, rec.GAP_PUSH] += (
                luck * laws.brought[kind, place] * state.stations[place].present
            )
    clock.free -= 1
    slot = state.free[clock.free]
    one = state.customers[slot]
    one.stage, one.kind, one.rank, one.station = rec.ARRIVING, kind, state.ranks[kind], station
    one.visit, one.last_visit, one.admitted, one.born, one.waited = visit, last_visit, 0, time, 0.0
    _set_due(state, slot, time)


@_step
def _leave(state: State, tally: Tally, slot: int, fate: int, now: float, tie: float) -> None:
    """`fate` is the column that counts the reason, or `LEFT` for one whose route has ended."""
    one, sums = state.customers[slot], tally.class_sums
    if one.admitted:
        lost = int(fate != rec.LEFT)
        sums[one.kind, rec.LEFT] += 1
        sums[one.kind, fate] += lost
        sums[one.kind, rec.TOTAL_WAIT] += one.waited
        sums[one.kind, rec.TOTAL_TIME] += now - one.born
        _count(tally.total_waits, one.kind, lost, one.waited, tally.scale, tie)
        _count(tally.total_times, one.kind, lost, now - one.born, tally.scale, tie)
    else:
        sums[one.kind, rec.REFUSED] += 1
    one.stage = rec.FREE
    state.free[state.clock[0].free] = slot
    state.clock[0].free += 1
    _set_due(state, slot, np.inf)


@_step
def _start(laws: Laws, script: Script, state: State, tally: Tally, slot: int, now: float, tie: float) -> None:
    """Begin a service, or resume one. The work is drawn only now, so its luck is apart from all before."""
    one = state.customers[slot]
    station, sums = state.stations[one.station], tally.station_sums
    one.wait += now - one.since
    if not one.begun:
        if len(script.arrival):
            one.work = script.work[one.visit]
        else:
            law = laws.service[one.kind, one.station]
            one.work = draw(laws.tables, law, _counter(state))
            sums[one.station, rec.WORK_LUCK] += one.work - laws.means[law]
            sums[one.station, rec.WORK_PUSH] += (one.work - laws.means[law]) * station.present
        sums[one.station, rec.WORKED] += one.work
        sums[one.station, rec.DELAYED] += one.wait > tie
    one.stage, one.begun, one.since = rec.SERVED, 1, now
    station.busy += 1
    if station.preemptive:
        _link_before(state.links, slot, _ring(state, one.station, one.rank, 1))
    _set_due(state, slot, now + one.work)


@_step
def _first_in_line(state: State, place: int) -> int:
    """Take out of the line the one whom a free server should serve."""
    head = _ring(state, place, 0, 0)
    while state.links[head, _NEXT] == head:
        head += 2
    slot = state.links[head, _NEXT]
    _unlink(state.links, slot)
    return slot


@_step
def _preempt(state: State, place: int, rank: int, now: float) -> None:
    """Send the latest to start, of the lowest rank below this one, back to the front of its line."""
    for lower in range(len(state.ranks) - 1, rank, -1):
        head = _ring(state, place, lower, 1)
        slot = state.links[head, _BEFORE]
        if slot != head:
            one = state.customers[slot]
            one.stage, one.work, one.since = rec.WAITING, max(one.work - (now - one.since), 0.0), now
            state.stations[place].busy -= 1
            _unlink(state.links, slot)
            _link_before(state.links, slot, state.links[_ring(state, place, lower, 0), _NEXT])
            _set_due(state, slot, np.inf)
            return


@_step
def _move(script: Script, state: State, slot: int, now: float, tie: float) -> bool:
    """Whether the customer reaches the station only later.

    One who would find no server free lets all else that happens at this same moment go first.
    """
    one = state.customers[slot]
    lead = script.lead[one.visit] if len(script.arrival) else 0.0
    station = state.stations[one.station]
    if (
        not lead
        and station.present >= station.servers
        and (station.preemptive or station.present >= station.capacity)
    ):
        _set_due(state, slot, np.inf)
        lead = tie / 2 * (np.int64(state.due[1]).view(np.float64) <= now + tie / 4)
    if lead:
        one.stage = rec.MOVING
        _set_due(state, slot, now + lead)
    return lead > 0


@_step
def _join(laws: Laws, script: Script, state: State, tally: Tally, slot: int, now: float, tie: float) -> None:
    one = state.customers[slot]
    station = state.stations[one.station]
    tally.station_sums[one.station, rec.ARRIVED] += 1
    if station.present >= station.capacity:
        tally.station_sums[one.station, rec.BLOCKED] += 1
        _leave(state, tally, slot, rec.TURNED_AWAY, now, tie)
        return
    station.present += 1
    if len(script.arrival):
        one.rank = script.rank[one.visit]
    one.admitted, one.begun, one.since, one.wait = 1, 0, now, 0.0
    if station.preemptive and station.busy >= station.servers:
        _preempt(state, one.station, one.rank, now)
    if station.busy < station.servers:
        _start(laws, script, state, tally, slot, now, tie)
        return
    patience = np.inf
    if len(script.arrival):
        patience = script.patience[one.visit]
    elif laws.patience[one.kind, one.station] != NONE:
        patience = draw(laws.tables, laws.patience[one.kind, one.station], _counter(state))
    one.stage = rec.WAITING
    _link_before(state.links, slot, _ring(state, one.station, one.rank, 0))
    _set_due(state, slot, now + patience + tie / 2)


@_step
def _end_visit(script: Script, state: State, tally: Tally, slot: int, now: float, tie: float) -> None:
    """By the end of service, or by giving up."""
    one, sums = state.customers[slot], tally.station_sums
    station, gone = state.stations[one.station], int(one.stage == rec.WAITING)
    if gone or station.preemptive:
        _unlink(state.links, slot)
    one.wait += gone * max(now - one.since - tie / 2, 0.0)
    one.wait *= one.wait > tie
    one.waited += one.wait
    station.present, station.busy = station.present - 1, station.busy - 1 + gone
    sums[one.station, rec.ENDED] += 1
    sums[one.station, rec.GONE] += gone
    sums[one.station, rec.DELAYED] += gone
    sums[one.station, rec.WAITED] += one.wait
    tally.served[one.kind, one.station] += 1 - gone
    _count(tally.visit_waits, one.station, gone, one.wait, tally.scale, tie)
    if len(script.arrival):
        script.waits[one.visit] = np.inf if gone else one.wait


@_step
def _change_servers(script: Script, state: State) -> None:
    clock, roster = state.clock[0], state.customers[0]
    state.stations[roster.station].servers = script.change_servers[clock.change]
    clock.change += 1
    if clock.change < len(script.change_times):
        roster.station = script.change_stations[clock.change]
        _set_due(state, 0, script.change_times[clock.change])
    else:
        _set_due(state, 0, np.inf)


def _advance(
    laws: Laws, script: Script, state: State, tally: Tally, until: float, events: int, tie: float
) -> bool:
    """Go on for at most so many `events`, and say whether `until` was reached. It stops if no slot is free.

    Times that differ by less than `tie` are the same moment.
    """
    clock = state.clock[0]
    if clock.now < 0:
        clock.now = 0.0
        for kind in range(1 if len(script.arrival) else len(laws.arrival)):
            _expect(laws, script, state, tally, kind, 0.0)
    for _ in range(events):
        slot, now = state.winners[1], np.int64(state.due[1]).view(np.float64)
        if now > until or not clock.free:
            return bool(now > until)
        one, clock.now = state.customers[slot], now
        stage, place, station = one.stage, one.station, state.stations[one.station]
        if stage == rec.ARRIVING:
            _expect(laws, script, state, tally, one.kind, now)
        elif stage == rec.ROSTER:
            _change_servers(script, state)
        elif stage != rec.MOVING:
            _end_visit(script, state, tally, slot, now, tie)
        while stage >= rec.SERVED and station.busy < min(station.servers, station.present):
            _start(laws, script, state, tally, _first_in_line(state, place), now, tie)
        if stage == rec.SERVED and len(script.arrival):
            one.visit += 1
            one.station = script.station[one.visit] if one.visit <= one.last_visit else NONE
        elif stage == rec.SERVED:
            one.station = _route(laws, state, one.kind, place)
        if stage == rec.WAITING or one.station == NONE:
            _leave(state, tally, slot, rec.GAVE_UP if stage == rec.WAITING else rec.LEFT, now, tie)
        elif stage == rec.MOVING or (stage != rec.ROSTER and not _move(script, state, slot, now, tie)):
            _join(laws, script, state, tally, slot, now, tie)
    return False


advance = kernel(_advance, _nrt=False)
