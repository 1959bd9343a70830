"""Pools of servers: whom a free server takes, how a service starts, and how the server is released.

Nobody starts a service while as many are busy as are on duty, and work in hand is finished.
"""

import numpy as np

from queuecast.engines.simulation.draws import GOLDEN, draw
from queuecast.engines.simulation.events.compiling import inlined_step, step
from queuecast.engines.simulation.events.lists import insert_before, unlink
from queuecast.engines.simulation.events.records import (
    NEVER,
    NONE,
    Customer,
    Doing,
    Event,
    Line,
    Outcome,
    PoolState,
    Server,
    Simulation,
    Use,
)
from queuecast.engines.simulation.events.sharing import pause_sharing, resume_sharing, start_share
from queuecast.engines.simulation.events.sources import Purpose, draw_time, expect
from queuecast.engines.simulation.events.tallies import change_level, present_sums, tally_wait
from queuecast.engines.simulation.events.timers import cancel_timer, set_timer


@step
def enter_line(sim: Simulation, slot: int, line: Line) -> None:
    insert_before(sim, slot, line.waiting_lists + sim.customers[slot].priority)
    line.waiting += 1


@inlined_step
def leave_line(sim: Simulation, slot: int, line: Line) -> None:
    customer = sim.customers[slot]
    unlink(sim, slot)
    line.waiting -= 1
    cancel_timer(sim, customer.timer)
    customer.timer = NONE
    customer.wait += sim.clock.now - customer.since
    customer.total_wait += sim.clock.now - customer.since


@step
def _first_in_line(sim: Simulation, line: Line) -> int:
    head = line.waiting_lists
    while sim.links[head].next == head:
        head += 1
    return sim.links[head].next


@inlined_step
def _next_customer(sim: Simulation, pool: PoolState) -> int:
    """The dispatch rule: the lowest rank of station, then the best priority, then the longest wait."""
    best, rank = NONE, 0
    for place in range(pool.first_skill, pool.end_skill):  # these are in order of rank
        skill = sim.skills[place]
        if best != NONE and skill.rank > rank:
            break
        line = sim.lines[skill.line]
        if line.waiting >= line.least_batch:
            slot = _first_in_line(sim, line)
            if best == NONE or _goes_before(sim.customers[slot], sim.customers[best]):
                best, rank = slot, skill.rank
    return best


@step
def _goes_before(one: Customer, other: Customer) -> bool:
    return one.priority < other.priority or (one.priority == other.priority and one.joined < other.joined)


@inlined_step
def seize_server(sim: Simulation, pool: PoolState) -> int:
    """The server who came free last; or, of those who take several customers, the one with the fewest."""
    pool.busy += 1
    if pool.use == Use.PROCESSOR_SHARING:
        return pool.first_server
    change_level(sim, pool.row, 1)
    if pool.use == Use.SEVERAL_AT_ONCE:
        chosen = pool.first_server
        for index in range(chosen + 1, chosen + pool.on_duty):
            if sim.servers[index].customers < sim.servers[chosen].customers:
                chosen = index
        sim.servers[chosen].customers += 1
        return chosen
    chosen = pool.idle
    pool.idle = sim.servers[chosen].next_idle
    return chosen


@step
def draw_for_server(sim: Simulation, server: Server, law: int) -> int:
    server.key += GOLDEN
    return int(draw(sim.tables, np.uint64(law), server.key))


@step
def _repair_time(sim: Simulation, server: Server, work: int) -> int:
    """The time that the server spends in repair before it has done this much work."""
    pool, repairs = sim.pools[server.pool], 0
    while server.life < work:
        repairs = min(repairs + draw_for_server(sim, server, pool.down), NEVER)
        server.life += draw_for_server(sim, server, pool.up)
    server.life -= work
    present_sums(sim, pool.row).repaired += repairs
    return repairs


@inlined_step
def _add_work_control(sim: Simulation, customer: Customer) -> None:
    law = sim.tasks[customer.class_ * (sim.clock.stations + 1) + customer.station].service
    if law != NONE:
        sums, surplus = present_sums(sim, customer.station), customer.work - sim.means[law]
        sums.work_control += surplus
        sums.crowded_work_control += surplus * sim.levels[customer.station]


@inlined_step
def start_service(sim: Simulation, slot: int, index: int) -> None:
    """Begin a service by the server that has been seized for it, or resume one."""
    now, customer, server = sim.clock.now, sim.customers[slot], sim.servers[index]
    pool, line = sim.pools[server.pool], sim.lines[customer.line]
    if customer.started == NONE:
        customer.started = now
        _add_work_control(sim, customer)
    customer.doing, customer.server, customer.since = Doing.BEING_SERVED, index, now
    if pool.use != Use.ONE_AT_A_TIME:
        start_share(sim, slot)
        return
    if line.serving_lists != NONE:
        insert_before(sim, slot, line.serving_lists + customer.priority)
    repairs = 0 if pool.up == NONE else _repair_time(sim, server, customer.work)
    customer.timer = set_timer(sim, now + customer.work + repairs, Event.SERVICE_ENDS, slot)


@step
def _fill_batch(sim: Simulation, leader: Customer, line: Line) -> None:
    """Those who join a batch finish with its leader, one after the other."""
    server, last = sim.servers[leader.server], leader
    while line.waiting and server.customers + 1 < line.most_batch:
        slot = last.next_in_batch = _first_in_line(sim, line)
        leave_line(sim, slot, line)
        last = sim.customers[slot]
        last.doing, last.server, last.started = Doing.BEING_SERVED, leader.server, sim.clock.now
        server.customers += 1


@step
def hold(sim: Simulation, customer: Customer, pool: PoolState, period: int, wait: int) -> None:
    """Give the customer one of a held pool."""
    customer.holds |= pool.bit
    pool.busy += 1
    change_level(sim, pool.row, 1)
    tally_wait(sim, period, pool.row, wait, wait > 0, Outcome.SERVED)


@inlined_step
def dispatch(sim: Simulation, pool: PoolState) -> None:
    """Give the pool's free servers to those who wait for them."""
    while pool.busy < pool.open:
        slot = _next_customer(sim, pool)
        if slot == NONE:
            return
        customer = sim.customers[slot]
        if pool.use == Use.HELD:
            leave_line(sim, slot, sim.lines[sim.skills[pool.first_skill].line])
            hold(sim, customer, pool, customer.period, customer.wait)
            expect(sim, slot, 0)
        else:
            line = sim.lines[customer.line]
            leave_line(sim, slot, line)
            start_service(sim, slot, seize_server(sim, pool))
            if line.most_batch > 1:
                _fill_batch(sim, customer, line)


@step
def preempt(sim: Simulation, line: Line, priority: int) -> int:
    """Send the latest to start, of the worst priority below this one, back to the front of its line.

    The result is the server whom that frees, or NONE.
    """
    for worse in range(sim.clock.priorities - 1, priority, -1):
        slot = sim.links[line.serving_lists + worse].previous
        if slot == line.serving_lists + worse:
            continue
        customer = sim.customers[slot]
        index, pool = customer.server, sim.pools[sim.servers[customer.server].pool]
        if pool.busy <= pool.open:
            cancel_timer(sim, customer.timer)
            customer.work -= sim.clock.now - customer.since
            customer.doing, customer.since = Doing.WAITING_IN_LINE, sim.clock.now
            customer.timer = customer.server = NONE
            unlink(sim, slot)
            insert_before(sim, slot, sim.links[line.waiting_lists + worse].next)
            line.waiting += 1
            return index
    return NONE


@inlined_step
def free_server(sim: Simulation, index: int) -> None:
    server = sim.servers[index]
    pool = sim.pools[server.pool]
    pool.busy -= 1
    if pool.use == Use.PROCESSOR_SHARING:
        return
    change_level(sim, pool.row, -1)
    if pool.use == Use.SEVERAL_AT_ONCE:
        server.customers -= 1
    else:
        server.next_idle, pool.idle = pool.idle, index
    dispatch(sim, pool)


@inlined_step
def release_server(sim: Simulation, customer: Customer) -> None:
    """The server is free once the last of its batch has gone, and it has rested."""
    index, customer.server = customer.server, NONE
    server = sim.servers[index]
    pool = sim.pools[server.pool]
    if server.customers and pool.use == Use.ONE_AT_A_TIME:
        server.customers -= 1
    elif pool.rest != NONE:
        set_timer(
            sim, sim.clock.now + draw_time(sim, pool.rest, customer, Purpose.REST), Event.REST_ENDS, index
        )
    else:
        free_server(sim, index)


@step
def release_held(sim: Simulation, customer: Customer, keep: int) -> None:
    """Give back one of each held pool, but for those whose bits are in `keep`."""
    index = sim.clock.first_held_pool
    while customer.holds & ~keep:
        pool = sim.pools[index]
        if customer.holds & ~keep & pool.bit:
            customer.holds ^= pool.bit
            pool.busy -= 1
            change_level(sim, pool.row, -1)
            dispatch(sim, pool)
        index += 1


@step
def _count_stranded(sim: Simulation, pool: PoolState) -> None:
    """Those who wait at this pool's stations with nobody at all on duty there."""
    for place in range(pool.first_skill, pool.end_skill):
        line, on_duty = sim.lines[sim.skills[place].line], 0
        for other in range(line.first_pool, line.end_pool):
            on_duty += sim.pools[sim.line_pools[other]].on_duty
        if line.station != NONE and not on_duty:
            present_sums(sim, line.station).stranded += line.waiting


@step
def change_shifts(sim: Simulation) -> None:
    """Make all the changes of staff that are due now, and then let the pools take customers in turn."""
    clock, first = sim.clock, sim.clock.shift
    while clock.shift < clock.shifts and sim.shifts[clock.shift].time == sim.shifts[first].time:
        shift = sim.shifts[clock.shift]
        pool = sim.pools[shift.pool]
        if pool.use == Use.PROCESSOR_SHARING:
            pause_sharing(sim, sim.servers[pool.first_server])
            pool.on_duty = shift.on_duty
            resume_sharing(sim, pool.first_server)
        else:
            pool.on_duty, pool.open = shift.on_duty, shift.on_duty * pool.at_once
        clock.shift += 1
    for place in range(first, clock.shift):
        dispatch(sim, sim.pools[sim.shifts[place].pool])
        _count_stranded(sim, sim.pools[sim.shifts[place].pool])
    if clock.shift == clock.shifts:
        clock.shift, clock.shift_round = 0, min(clock.shift_round + clock.cycle, NEVER)
    set_timer(sim, clock.shift_round + sim.shifts[clock.shift].time, Event.SHIFT_CHANGES, NONE)
