"""The event simulator's loop, and the only functions of it that Python calls."""

import numpy as np

from queuecast.engines.simulation.draws import mix
from queuecast.engines.simulation.events.compiling import by_reference, inlined_step, step
from queuecast.engines.simulation.events.pools import change_shifts, draw_for_server, free_server
from queuecast.engines.simulation.events.records import NONE, Event, Outcome, Simulation
from queuecast.engines.simulation.events.sharing import end_share
from queuecast.engines.simulation.events.sources import (
    begin_phase,
    come_later,
    draw_visit,
    expect,
    new_customer,
    nth_key,
    send_customer,
    set_source_timer,
)
from queuecast.engines.simulation.events.tallies import open_stretch
from queuecast.engines.simulation.events.timers import clear_timers, next_time, set_timer, take_event
from queuecast.engines.simulation.events.visits import arrive, end_service, lose, release_blocked
from queuecast.jit import kernel


@step
def _begin(sim: Simulation, seed: np.uint64, servers: int, starters: int) -> None:
    clear_timers(sim)
    if sim.clock.shifts:
        set_timer(sim, sim.shifts[0].time, Event.SHIFT_CHANGES, NONE)
    for index in range(servers):
        server = sim.servers[index]
        server.key = mix(server.key + seed)
        if sim.pools[server.pool].up != NONE:
            server.life = draw_for_server(sim, server, sim.pools[server.pool].up)
    for class_ in range(sim.clock.classes):
        source = sim.sources[class_]
        source.key = mix(source.key + seed)
        source.phase_key = mix(~source.key)
        if source.first_phase != source.end_phase:
            begin_phase(sim, source, source.first_phase)
        if source.away == NONE:
            set_source_timer(sim, class_)
    for index in range(starters):
        starter = sim.starters[index]
        source = sim.sources[starter.class_]
        key = nth_key(source.key, -1 - index)
        if starter.station == NONE:
            come_later(sim, starter.class_, key, source.away)
        else:
            slot = new_customer(sim, starter.class_, key)
            sim.customers[slot].step = 1
            draw_visit(sim, sim.customers[slot], starter.station)
            expect(sim, slot, 0)


@step
def _handle_other(sim: Simulation, event: int, subject: int) -> int:
    """The rarer events. The result is a customer who now arrives somewhere, or NONE."""
    if event == Event.ROOM_FREES:
        release_blocked(sim, sim.customers[subject])
        return subject
    if event == Event.SHIFT_CHANGES:
        change_shifts(sim)
    elif event == Event.PATIENCE_ENDS:
        sim.customers[subject].timer = NONE
        lose(sim, subject, Outcome.GAVE_UP)
    else:
        sim.customers[subject].deadline = NONE
        lose(sim, subject, Outcome.TIMED_OUT)
    return NONE


@inlined_step
def _handle(sim: Simulation, event: int, subject: int) -> None:
    """Take the event's step, and then let any customer whom that sends on arrive."""
    if event == Event.SERVICE_ENDS or event == Event.SHARED_SERVICE_ENDS:
        moving = end_service(sim, subject if event == Event.SERVICE_ENDS else end_share(sim, subject))
    elif event == Event.SOURCE_SENDS:
        moving = send_customer(sim, subject)
    elif event == Event.REST_ENDS:
        free_server(sim, subject)
        moving = NONE
    else:
        moving = subject if event == Event.CUSTOMER_ARRIVES else _handle_other(sim, event, subject)
    if moving != NONE:
        arrive(sim, moving)


def _advance(simulation: Simulation, seed: np.uint64, until: int, events: int) -> bool:
    """Go on for at most so many `events`, or until the clock is paused, and say whether `until` was reached.

    `seed` counts only in the first call.
    """
    sim = by_reference(simulation)
    clock = sim.clock
    if not clock.timers:
        _begin(sim, seed, len(simulation.servers), len(simulation.starters))
    while events and not clock.paused:
        events -= 1
        time = next_time(sim)
        if time < clock.counted_until:
            clock.now = time
            event, subject = take_event(sim)
            _handle(sim, event, subject)
            continue
        clock.now = clock.counted_until
        if clock.now == until:
            return True
        open_stretch(sim, until)
    return False


advance = kernel(_advance, _nrt=False)
