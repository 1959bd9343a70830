"""A customer's way through the stations: arriving, joining, finishing, being released, and being lost."""

from queuecast.engines.simulation.events.compiling import inlined_step, step
from queuecast.engines.simulation.events.lists import insert_before, unlink
from queuecast.engines.simulation.events.pools import (
    dispatch,
    enter_line,
    hold,
    leave_line,
    preempt,
    release_held,
    release_server,
    seize_server,
    start_service,
)
from queuecast.engines.simulation.events.records import (
    NEVER,
    NONE,
    Balance,
    Customer,
    Doing,
    Event,
    Line,
    Outcome,
    Simulation,
    StationState,
    Use,
)
from queuecast.engines.simulation.events.sharing import time_lost
from queuecast.engines.simulation.events.sources import (
    Purpose,
    begin_stay,
    discard,
    draw_share,
    draw_visit,
    end_stay,
    expect,
    new_customer,
    nth_key,
    plan_visit,
)
from queuecast.engines.simulation.events.tallies import (
    change_level,
    log_visit,
    present_sums,
    tally_visit,
    tally_wait,
)
from queuecast.engines.simulation.events.timers import cancel_timer, set_timer


@step
def _choose_copy(sim: Simulation, customer: Customer, station: StationState) -> int:
    """The line that the station's balancer picks."""
    lines, first, copies = sim.lines, station.first_line, station.copies
    lot = draw_share(customer, Purpose.COPY)
    if station.balance == Balance.ROUND_ROBIN:
        station.turn = (station.turn + 1) % copies
        return first + station.turn
    if station.balance == Balance.RANDOM:
        return first + int(lot * copies)
    if station.balance == Balance.TWO_CHOICES:
        one, distance = divmod(int(lot * copies * (copies - 1)), copies - 1)
        other = (one + 1 + distance) % copies
        return first + (other if lines[first + other].places_taken < lines[first + one].places_taken else one)
    fewest, ties = lines[first].places_taken, 0
    for line in range(first, first + copies):
        if lines[line].places_taken < fewest:
            fewest, ties = lines[line].places_taken, 0
        ties += lines[line].places_taken == fewest
    line, passed = first, int(lot * ties)
    while passed or lines[line].places_taken > fewest:
        passed -= lines[line].places_taken == fewest
        line += 1
    return line


@inlined_step
def _claim_place(sim: Simulation, customer: Customer) -> bool:
    """Whether the customer's next station has room, which is then kept for it."""
    station = sim.stations[customer.station]
    index = station.first_line if station.copies == 1 else _choose_copy(sim, customer, station)
    line = sim.lines[index]
    if line.places_taken < line.capacity or index == customer.line:
        line.places_taken += 1
        customer.promised = index
    return customer.promised != NONE


@step
def _claim_held(sim: Simulation, customer: Customer) -> int:
    """Take what the next station needs of the held pools, in their order. The result is one that has none."""
    index, needs = sim.clock.first_held_pool, sim.stations[customer.station].needs
    while needs & ~customer.holds and customer.parent == NONE:
        pool = sim.pools[index]
        if needs & ~customer.holds & pool.bit:
            if pool.busy >= pool.open:
                return index
            hold(sim, customer, pool, sim.clock.period, 0)
        index += 1
    return NONE


@step
def _begin_waiting(sim: Simulation, customer: Customer, doing: Doing) -> None:
    customer.doing, customer.period, customer.wait, customer.started = doing, sim.clock.period, 0, NONE
    customer.joined = customer.since = sim.clock.now


@step
def _wait_for_room(sim: Simulation, slot: int) -> None:
    _begin_waiting(sim, sim.customers[slot], Doing.WAITING_FOR_ROOM)
    insert_before(sim, slot, sim.stations[sim.customers[slot].station].blocked)


@step
def _stop_waiting_for_room(sim: Simulation, slot: int) -> None:
    customer = sim.customers[slot]
    unlink(sim, slot)
    customer.total_wait += sim.clock.now - customer.since


@inlined_step
def release(sim: Simulation, customer: Customer) -> None:
    """Give up the place and the server at a station, and all that is held and not needed at the next."""
    if customer.line != NONE:
        line = sim.lines[customer.line]
        line.places_taken -= 1
        change_level(sim, line.station, -1)
        station = sim.stations[line.station]
        if station.holds_upstream and line.places_taken < line.capacity:
            first = sim.links[station.blocked].next
            if first != station.blocked:
                _stop_waiting_for_room(sim, first)
                line.places_taken += 1
                sim.customers[first].promised, sim.customers[first].doing = customer.line, Doing.TRAVELLING
                set_timer(sim, sim.clock.now, Event.ROOM_FREES, first)
        customer.line = NONE
    if customer.server != NONE:
        release_server(sim, customer)
    if customer.holds:
        release_held(sim, customer, 0 if customer.station == NONE else sim.stations[customer.station].needs)


@step
def release_blocked(sim: Simulation, customer: Customer) -> None:
    """Release one who has waited for room. A server was blocked until the last of its batch could go."""
    if customer.server != NONE:
        server = sim.servers[customer.server]
        pool = sim.pools[server.pool]
        if pool.use == Use.SEVERAL_AT_ONCE or (pool.use == Use.ONE_AT_A_TIME and not server.customers):
            present_sums(sim, pool.row).blocked += (sim.clock.now - customer.since) / pool.at_once
    release(sim, customer)


@step
def _withdraw(sim: Simulation, slot: int, outcome: Outcome) -> None:
    """Take a customer or a branch from wherever it is. Work that has begun is still finished, and wasted."""
    customer = sim.customers[slot]
    begun = customer.doing == Doing.WAITING_IN_LINE and customer.started != NONE
    if begun or customer.doing == Doing.BEING_SERVED:
        customer.wasted = True
        customer.total_wait += 0 if customer.server == NONE else time_lost(sim, customer)
        return
    if customer.doing == Doing.WAITING_IN_LINE:
        leave_line(sim, slot, sim.lines[customer.line])
        tally_visit(sim, customer, outcome)
    elif customer.doing == Doing.WAITING_FOR_BRANCHES:
        tally_visit(sim, customer, outcome)
    elif customer.doing == Doing.WAITING_AT_POOL:
        pool = sim.pools[customer.awaited]
        leave_line(sim, slot, sim.lines[sim.skills[pool.first_skill].line])
        tally_wait(sim, customer.period, pool.row, customer.wait, True, outcome)
    elif customer.doing == Doing.WAITING_FOR_ROOM:
        _stop_waiting_for_room(sim, slot)
    cancel_timer(sim, customer.timer)
    customer.station = NONE
    release_blocked(sim, customer)  # any other that comes this far has no server


@step
def _close_branches(sim: Simulation, parent: Customer, outcome: Outcome) -> None:
    """Withdraw those that are not done. The parent's wait is the longest of theirs."""
    while parent.next_branch != NONE:
        slot = parent.next_branch
        branch = sim.customers[slot]
        parent.next_branch = branch.next_branch
        _withdraw(sim, slot, outcome)
        parent.wait = max(parent.wait, branch.total_wait)
        if not branch.wasted:
            discard(sim, slot)
    parent.total_wait += parent.wait


@step
def lose(sim: Simulation, slot: int, outcome: Outcome) -> None:
    """End a stay early. A customer is lost with any one of its branches."""
    if sim.customers[slot].parent != NONE:
        slot = sim.customers[slot].parent
    customer = sim.customers[slot]
    if customer.doing == Doing.WAITING_FOR_BRANCHES:
        _close_branches(sim, customer, outcome)
    _withdraw(sim, slot, outcome)
    end_stay(sim, customer, outcome)
    if not customer.wasted:
        discard(sim, slot)


@step
def _fork(sim: Simulation, slot: int, station: StationState) -> None:
    parent = sim.customers[slot]
    parent.doing, parent.started = Doing.WAITING_FOR_BRANCHES, sim.clock.now
    parent.open_branches = station.end_branch - station.first_branch
    for place in range(station.first_branch, station.end_branch):
        new = new_customer(sim, parent.class_, nth_key(parent.key, station.first_branch - place - 1))
        branch = sim.customers[new]
        branch.parent, branch.case, branch.born, branch.step = slot, parent.case, parent.born, parent.step
        branch.next_branch, parent.next_branch = parent.next_branch, new
        draw_visit(sim, branch, sim.branches[place])
        expect(sim, new, 0)


@step
def _end_branch(sim: Simulation, branch: Customer) -> None:
    parent, slot = sim.customers[branch.parent], branch.parent
    branch.doing = Doing.NOTHING
    parent.open_branches -= 1
    if not parent.open_branches:
        _close_branches(sim, parent, Outcome.SERVED)
        parent.doing = Doing.BEING_SERVED
        set_timer(sim, sim.clock.now, Event.SERVICE_ENDS, slot)


@inlined_step
def _seek_server(sim: Simulation, slot: int, line: Line) -> None:
    """An arrival takes the first pool that has a free server. Otherwise it preempts someone, or waits."""
    customer, free, server = sim.customers[slot], NONE, NONE
    for place in range(line.first_pool, line.end_pool):
        if sim.pools[sim.line_pools[place]].busy < sim.pools[sim.line_pools[place]].open:
            free = sim.line_pools[place]
            break
    if free != NONE and line.least_batch == 1:
        server = seize_server(sim, sim.pools[free])
    elif line.serving_lists != NONE:
        server = preempt(sim, line, customer.priority)
    if server != NONE:
        start_service(sim, slot, server)
        return
    enter_line(sim, slot, line)
    if customer.patience != NEVER:
        customer.timer = set_timer(sim, sim.clock.now + customer.patience, Event.PATIENCE_ENDS, slot)
    if free != NONE:  # this may complete a batch
        dispatch(sim, sim.pools[free])


@step
def _turn_away(sim: Simulation, slot: int) -> None:
    customer = sim.customers[slot]
    _begin_waiting(sim, customer, Doing.NOTHING)
    present_sums(sim, customer.station).arrived += 1
    present_sums(sim, customer.station).refused += 1
    if sim.clock.most_logged:
        log_visit(sim, customer, Outcome.TURNED_AWAY)
    lose(sim, slot, Outcome.TURNED_AWAY)


@inlined_step
def arrive(sim: Simulation, slot: int) -> None:
    """A customer reaches its next station. It needs what that takes of the held pools, and then a place."""
    customer = sim.customers[slot]
    station, customer.timer = sim.stations[customer.station], NONE
    if customer.born == NONE:
        begin_stay(sim, slot)
    if station.needs:
        customer.awaited = _claim_held(sim, customer)
        if customer.awaited != NONE:
            _begin_waiting(sim, customer, Doing.WAITING_AT_POOL)
            enter_line(sim, slot, sim.lines[sim.skills[sim.pools[customer.awaited].first_skill].line])
            customer.admitted = True
            return
    if customer.promised == NONE and not _claim_place(sim, customer):
        if station.holds_upstream and customer.step > 1:
            _wait_for_room(sim, slot)
        else:
            _turn_away(sim, slot)
        return
    customer.line, customer.promised, customer.admitted = customer.promised, NONE, True
    _begin_waiting(sim, customer, Doing.WAITING_IN_LINE)
    change_level(sim, customer.station, 1)
    present_sums(sim, customer.station).arrived += 1
    if station.first_branch != station.end_branch:
        _fork(sim, slot, station)
    else:
        _seek_server(sim, slot, sim.lines[customer.line])


@inlined_step
def end_service(sim: Simulation, slot: int) -> int:
    """The result is the customer if it reaches its next station at once, and else NONE."""
    customer = sim.customers[slot]
    customer.timer = NONE
    if customer.next_in_batch != NONE:
        set_timer(sim, sim.clock.now, Event.SERVICE_ENDS, customer.next_in_batch)
        customer.next_in_batch = NONE
    if sim.lines[customer.line].serving_lists != NONE:
        unlink(sim, slot)
    tally_visit(sim, customer, Outcome.SERVED)
    if customer.wasted or customer.parent != NONE:
        customer.station = NONE
    else:
        plan_visit(sim, customer, customer.station)
    may_be_held = customer.station != NONE and sim.stations[customer.station].holds_upstream
    if may_be_held and _claim_held(sim, customer) == NONE and not _claim_place(sim, customer):
        _wait_for_room(sim, slot)
        return NONE
    release(sim, customer)
    if customer.station != NONE:
        if not customer.travel and not sim.stations[customer.station].order_matters:
            return slot
        expect(sim, slot, customer.travel)
    elif customer.wasted:
        discard(sim, slot)
    elif customer.parent != NONE:
        _end_branch(sim, customer)
    else:
        end_stay(sim, customer, Outcome.SERVED)
        discard(sim, slot)
    return NONE
