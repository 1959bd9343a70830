"""The one source of customers, drawn or replayed: when each comes, where it goes, and what it needs there.

Every draw follows from the customer's key, its step and the draw's purpose, and not from the draws before it.
So with one seed, two variants of a model meet the same customers: these are common random numbers.
"""

from enum import IntEnum

import numpy as np

from queuecast.engines.simulation.draws import GOLDEN, draw, mix, uniform
from queuecast.engines.simulation.events.compiling import inlined_step, step
from queuecast.engines.simulation.events.records import (
    NEVER,
    NONE,
    Customer,
    Doing,
    Event,
    Outcome,
    Simulation,
    Source,
)
from queuecast.engines.simulation.events.tallies import change_level, present_sums, tally_stay
from queuecast.engines.simulation.events.timers import cancel_timer, set_timer


class Purpose(IntEnum):
    GAP = 0
    BATCH = 1
    ROUTE = 2
    WORK = 3
    PATIENCE = 4
    COPY = 5
    REST = 6
    TIMEOUT = 7
    RETRY = 8
    RETURN = 9
    NO_SHOW = 10
    EARLY = 11
    LATE = 12


_PURPOSES = len(Purpose)


@step
def nth_key(key: np.uint64, number: int) -> np.uint64:
    return mix(key + GOLDEN * np.uint64(number))


@step
def _counter(customer: Customer, purpose: Purpose) -> np.uint64:
    return customer.key + GOLDEN * np.uint64(customer.step * _PURPOSES + purpose.value)


@step
def draw_time(sim: Simulation, law: int, customer: Customer, purpose: Purpose) -> int:
    return int(draw(sim.tables, np.uint64(law), _counter(customer, purpose)))


@step
def draw_share(customer: Customer, purpose: Purpose) -> float:
    return uniform(mix(_counter(customer, purpose)))


@inlined_step
def new_customer(sim: Simulation, class_: int, key: np.uint64) -> int:
    clock, slot = sim.clock, sim.clock.unused_customer
    if slot == NONE:
        slot = clock.customers_made
        clock.customers_made += 1
        clock.paused |= clock.customers_made >= clock.most_customers
    else:
        clock.unused_customer = sim.customers[slot].next_branch
    new = sim.customers[slot]
    new.doing, new.class_, new.key = Doing.TRAVELLING, class_, key
    new.priority, new.session_end = sim.sources[class_].priority, NEVER
    new.step = new.attempt = new.total_wait = new.holds = new.travel = 0
    new.admitted = new.wasted = False
    new.born = new.recorded = new.timer = new.deadline = new.promised = new.line = new.server = NONE
    new.next_in_batch = new.parent = new.next_branch = NONE
    return slot


@step
def discard(sim: Simulation, slot: int) -> None:
    sim.customers[slot].doing, sim.customers[slot].next_branch = Doing.NOTHING, sim.clock.unused_customer
    sim.clock.unused_customer = slot


@inlined_step
def draw_visit(sim: Simulation, customer: Customer, station: int) -> None:
    task = sim.tasks[customer.class_ * (sim.clock.stations + 1) + station]
    customer.station, customer.work, customer.patience = station, 0, NEVER
    if task.service != NONE:
        customer.work = draw_time(sim, task.service, customer, Purpose.WORK)
    if task.patience != NONE:
        customer.patience = draw_time(sim, task.patience, customer, Purpose.PATIENCE)


@inlined_step
def plan_visit(sim: Simulation, customer: Customer, after: int) -> None:
    """Give the customer the visit that comes `after` a station or the entry. Station NONE means to leave."""
    customer.step += 1
    if customer.recorded != NONE:
        customer.recorded += customer.step > 1
        visit = sim.recorded[customer.recorded]
        customer.station, customer.priority, customer.travel = visit.station, visit.priority, visit.travel
        customer.work, customer.patience = visit.work, visit.patience
        return
    task, lot = (
        sim.tasks[customer.class_ * (sim.clock.stations + 1) + after],
        draw_share(customer, Purpose.ROUTE),
    )
    customer.station, customer.travel = NONE, 0
    for route in range(task.first_route, task.end_route):
        if lot < sim.routes[route].cumulative_share:
            draw_visit(sim, customer, sim.routes[route].station)
            return


@step
def expect(sim: Simulation, slot: int, delay: int) -> None:
    """The customer reaches its station after the delay, and after all services that end by then."""
    sim.customers[slot].doing = Doing.TRAVELLING
    sim.customers[slot].timer = set_timer(sim, sim.clock.now + delay, Event.CUSTOMER_ARRIVES, slot)


@step
def come_later(sim: Simulation, class_: int, key: np.uint64, law: int) -> Customer:
    slot = new_customer(sim, class_, key)
    customer = sim.customers[slot]
    plan_visit(sim, customer, sim.clock.stations)
    expect(sim, slot, draw_time(sim, law, customer, Purpose.GAP))
    return customer


@inlined_step
def _add_gap_control(sim: Simulation, source: Source, surplus: float) -> None:
    """`surplus` is by how many mean gaps chance has just delayed the class's arrivals."""
    for place in range(source.first_watched, source.end_watched):
        watched = sim.watched[place]
        sums = present_sums(sim, watched.station)
        sums.gap_control += surplus * watched.work
        sums.crowded_gap_control += surplus * watched.work * sim.levels[watched.station]


@step
def begin_phase(sim: Simulation, source: Source, phase: int) -> None:
    source.phase = source.first_phase if phase == source.end_phase else phase
    new = sim.phases[source.phase]
    length = new.length
    if new.law != NONE:
        source.phase_key += GOLDEN
        length = int(draw(sim.tables, np.uint64(new.law), source.phase_key))
        _add_gap_control(sim, source, (1 - new.pace) * (length - sim.means[new.law]) / sim.means[source.gap])
    source.phase_end = min(source.time + length, NEVER)


@inlined_step
def _pass_gap(sim: Simulation, source: Source, gap: float) -> None:
    """A gap is measured on a clock that runs at the pace of the phase in hand."""
    while source.first_phase != source.end_phase and source.time < NEVER:
        pace = sim.phases[source.phase].pace
        if gap < (source.phase_end - source.time) * pace:
            gap /= pace
            break
        gap -= (source.phase_end - source.time) * pace
        source.time = source.phase_end
        begin_phase(sim, source, source.phase + 1)
    source.time += int(gap)


@inlined_step
def set_source_timer(sim: Simulation, class_: int) -> None:
    source = sim.sources[class_]
    if source.gap == NONE:
        if source.booking == source.end_booking:
            source.booking = source.first_booking
            source.round_start = min(source.round_start + source.round_length, NEVER)
        source.time = max(
            source.round_start + sim.bookings[source.booking].time - source.notice, sim.clock.now
        )
    elif source.left_in_batch:
        source.left_in_batch -= 1
    else:
        key = nth_key(source.key, source.sent)
        gap = draw(sim.tables, np.uint64(source.gap), key)
        _add_gap_control(sim, source, gap / sim.means[source.gap] - 1)
        _pass_gap(sim, source, gap)
        if source.batch_size != NONE:
            source.left_in_batch = int(draw(sim.tables, np.uint64(source.batch_size), key + GOLDEN)) - 1
    set_timer(sim, source.time, Event.SOURCE_SENDS, class_)


@step
def _keep_booking(sim: Simulation, source: Source, customer: Customer) -> int:
    """How long from now the customer comes, or NONE for a no-show."""
    booking = sim.bookings[source.booking]
    source.booking += 1
    customer.recorded, customer.session_end = booking.recorded, source.round_start + booking.session_end
    time = source.round_start + booking.time
    if source.early != NONE:
        time -= draw_time(sim, source.early, customer, Purpose.EARLY)
    if source.late != NONE:
        time += draw_time(sim, source.late, customer, Purpose.LATE)
    return NONE if draw_share(customer, Purpose.NO_SHOW) < source.no_show else max(time - sim.clock.now, 0)


@inlined_step
def send_customer(sim: Simulation, class_: int) -> int:
    """Make the class's next customer. The result is that customer if it arrives at once, and else NONE."""
    source = sim.sources[class_]
    slot = new_customer(sim, class_, nth_key(source.key, source.sent))
    customer = sim.customers[slot]
    source.sent += 1
    delay = _keep_booking(sim, source, customer) if source.gap == NONE else 0
    set_source_timer(sim, class_)
    if delay == NONE:
        discard(sim, slot)
        return NONE
    plan_visit(sim, customer, sim.clock.stations)
    if delay + customer.travel:
        expect(sim, slot, delay + customer.travel)
        return NONE
    return slot


@inlined_step
def begin_stay(sim: Simulation, slot: int) -> None:
    clock, customer = sim.clock, sim.customers[slot]
    source = sim.sources[customer.class_]
    clock.cases += 1
    customer.case, customer.born, customer.born_period = clock.cases, clock.now, clock.period
    clock.followed += clock.period < clock.periods - 1
    change_level(sim, source.row, 1)
    present_sums(sim, source.row).arrived += 1
    if customer.attempt:
        source.retrying -= 1
        present_sums(sim, source.row).retried += 1
    if source.timeout != NONE:
        limit = draw_time(sim, source.timeout, customer, Purpose.TIMEOUT)
        customer.deadline = set_timer(sim, clock.now + limit, Event.STAY_TIMES_OUT, slot)


@inlined_step
def end_stay(sim: Simulation, customer: Customer, outcome: Outcome) -> None:
    """One who was lost may try again, and a member of a population comes back after its time away."""
    clock, source = sim.clock, sim.sources[customer.class_]
    cancel_timer(sim, customer.deadline)
    clock.followed -= customer.born_period < clock.periods - 1
    change_level(sim, source.row, -1)
    tally_stay(sim, customer, outcome)
    may_retry = outcome != Outcome.SERVED and customer.attempt < source.most_retries
    if may_retry and draw_share(customer, Purpose.RETRY) < source.retry_share:
        source.retrying += 1
        key = nth_key(customer.key, Purpose.RETRY.value)
        come_later(sim, customer.class_, key, source.retry_after).attempt = customer.attempt + 1
    elif source.away != NONE:
        come_later(sim, customer.class_, nth_key(customer.key, Purpose.RETURN.value), source.away)
