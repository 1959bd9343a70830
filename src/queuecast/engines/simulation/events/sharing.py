"""Servers whose customers all advance together: processor sharing, and agents with several chats at once.

A server's `progress` is its virtual time. A customer is done once that has grown by the customer's work.
"""

from queuecast.engines.simulation.events.compiling import step
from queuecast.engines.simulation.events.lists import merge_heaps
from queuecast.engines.simulation.events.records import NEVER, NONE, Customer, Event, Server, Simulation, Use
from queuecast.engines.simulation.events.tallies import change_level
from queuecast.engines.simulation.events.timers import cancel_timer, set_timer


@step
def pause_sharing(sim: Simulation, server: Server) -> None:
    """Call this before the server's customers or its pool's staff change, and `resume_sharing` after."""
    server.progress += server.pace * (sim.clock.now - server.updated)
    server.updated = sim.clock.now
    cancel_timer(sim, server.timer)
    pool = sim.pools[server.pool]
    if pool.use == Use.PROCESSOR_SHARING:
        change_level(sim, pool.row, -min(server.sharers, pool.on_duty))


@step
def resume_sharing(sim: Simulation, index: int) -> None:
    server = sim.servers[index]
    pool, server.timer = sim.pools[server.pool], NONE
    if not server.sharers:
        server.progress = server.pace = 0.0
        return
    if pool.use == Use.PROCESSOR_SHARING:
        server.pace = min(1.0, pool.on_duty / server.sharers)
        change_level(sim, pool.row, min(server.sharers, pool.on_duty))
    else:
        server.pace = sim.paces[pool.first_pace + server.sharers - 1]
    if server.pace:
        left = max(sim.customers[server.first_done].done_at - server.progress, 0.0) / server.pace
        server.timer = set_timer(
            sim, sim.clock.now + int(min(left + 0.5, NEVER)), Event.SHARED_SERVICE_ENDS, index
        )


@step
def start_share(sim: Simulation, slot: int) -> None:
    customer = sim.customers[slot]
    server = sim.servers[customer.server]
    pause_sharing(sim, server)
    customer.done_at = server.progress + customer.work
    sim.links[slot].next = sim.links[slot].previous = NONE
    server.first_done = merge_heaps(sim, server.first_done, slot)
    server.sharers += 1
    resume_sharing(sim, customer.server)


@step
def end_share(sim: Simulation, index: int) -> int:
    """The customer who is done. Under processor sharing its wait is the time that it lost to the others."""
    server = sim.servers[index]
    slot, server.timer = server.first_done, NONE
    pause_sharing(sim, server)
    server.first_done = merge_heaps(sim, sim.links[slot].next, sim.links[slot].previous)
    server.sharers -= 1
    resume_sharing(sim, index)
    customer = sim.customers[slot]
    if sim.pools[server.pool].use == Use.PROCESSOR_SHARING:
        customer.wait = max(sim.clock.now - customer.since - customer.work, 0)
        customer.total_wait += customer.wait
    return slot


@step
def time_lost(sim: Simulation, customer: Customer) -> int:
    """By how much processor sharing has so far delayed one who is being served."""
    server, now = sim.servers[customer.server], sim.clock.now
    if sim.pools[server.pool].use != Use.PROCESSOR_SHARING:
        return 0
    left = customer.done_at - server.progress - server.pace * (now - server.updated)
    return max(int(now - customer.since - customer.work + max(left, 0.0)), 0)
