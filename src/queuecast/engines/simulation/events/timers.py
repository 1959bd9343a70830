"""The events to come. Timers play a tournament, so setting or cancelling one takes a logarithmic time."""

from queuecast.engines.simulation.events.compiling import choose, inlined_step, step
from queuecast.engines.simulation.events.records import NEVER, NONE, Event, Simulation

# A timer is due at its time followed by these bits, which hold its event and so settle ties.
_EVENT_BITS = 4
_UNSET = NEVER << _EVENT_BITS


@step
def clear_timers(sim: Simulation) -> None:
    sim.clock.timers, sim.clock.unused_timer, sim.clock.spent_timer = 1, 0, NONE
    sim.matches[1].due, sim.matches[1].timer, sim.subjects[0] = _UNSET, 0, NONE


@inlined_step
def _replay_matches(sim: Simulation, timer: int, due: int) -> None:
    matches, node = sim.matches, sim.clock.timers + timer
    while node > 1:
        matches[node].due, matches[node].timer = due, timer
        rival = matches[node ^ 1]
        earlier = rival.due < due
        timer, due, node = choose(earlier, rival.timer, timer), choose(earlier, rival.due, due), node >> 1
    matches[1].due, matches[1].timer = due, timer


@step
def _double_timers(sim: Simulation) -> None:
    """The tournament is kept as small as it can be, since its depth sets the cost of every event."""
    matches, old = sim.matches, sim.clock.timers
    for timer in range(old):
        matches[2 * old + timer].due, matches[2 * old + timer].timer = matches[old + timer].due, timer
        matches[3 * old + timer].due, matches[3 * old + timer].timer = _UNSET, old + timer
        sim.subjects[old + timer] = old + timer + 1
    sim.subjects[2 * old - 1] = NONE
    for node in range(2 * old - 1, 0, -1):
        winner = matches[2 * node + (matches[2 * node + 1].due < matches[2 * node].due)]
        matches[node].due, matches[node].timer = winner.due, winner.timer
    sim.clock.timers, sim.clock.unused_timer = 2 * old, old


@inlined_step
def set_timer(sim: Simulation, time: int, event: Event, subject: int) -> int:
    clock = sim.clock
    if clock.unused_timer == NONE:
        _double_timers(sim)
    timer = clock.unused_timer
    clock.unused_timer, sim.subjects[timer] = sim.subjects[timer], subject
    if timer == clock.spent_timer:
        clock.spent_timer = NONE
    _replay_matches(sim, timer, (min(time, NEVER) << _EVENT_BITS) + event.value)
    return timer


@step
def cancel_timer(sim: Simulation, timer: int) -> None:
    if timer != NONE:
        sim.subjects[timer], sim.clock.unused_timer = sim.clock.unused_timer, timer
        _replay_matches(sim, timer, _UNSET)


@inlined_step
def next_time(sim: Simulation) -> int:
    if sim.clock.spent_timer != NONE:
        _replay_matches(sim, sim.clock.spent_timer, _UNSET)
        sim.clock.spent_timer = NONE
    return sim.matches[1].due >> _EVENT_BITS


@inlined_step
def take_event(sim: Simulation) -> tuple[int, int]:
    """The event that is due at `next_time`, and its subject.

    Its timer stays in the tournament for now, because most events set another, which then takes its place.
    """
    clock, winner = sim.clock, sim.matches[1]
    subject = sim.subjects[winner.timer]
    sim.subjects[winner.timer] = clock.unused_timer
    clock.unused_timer = clock.spent_timer = winner.timer
    return winner.due & ((1 << _EVENT_BITS) - 1), subject
