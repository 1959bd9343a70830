"""What the event simulator counts: sums by batch and period, histograms by period, and a log of visits.

A visit or a stay counts in the period in which it began. Each period has two histograms, for those who were
served and those who were lost, of the waits of every row and then of the stays of every class.
"""

import numpy as np

from queuecast.engines.simulation.draws import mix
from queuecast.engines.simulation.events.compiling import inlined_step, step
from queuecast.engines.simulation.events.record import Record
from queuecast.engines.simulation.events.records import NONE, Customer, Outcome, Simulation, Use

OCTAVES = 20  # of the histograms' bins, to either side of `RunClock.bin_scale`
ATOMS = 2**16
_PROBES = 8  # an atom that finds no room in so many tries is counted in its bin
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023


class Sums(Record):
    """The tallies of one station, pool or class in one period of one batch."""

    arrived: float
    refused: float  # turned away on arrival
    retried: float
    ended: float
    delayed: float
    gave_up: float
    timed_out: float
    turned_away: float  # later in the stay
    waited: float
    stayed: float
    area: float  # the integral over time of the number present, or for a pool of the number in use
    blocked: float
    repaired: float
    overtime: float
    overruns: float
    stranded: float  # those left waiting when the last server went off duty
    # Control variates, of mean 0: each gap or service time less its mean, alone and times the number present.
    gap_control: float
    crowded_gap_control: float
    work_control: float
    crowded_work_control: float


class Atom(Record):
    """How often a histogram met exactly this time."""

    histogram: int
    time: int
    count: int


class Extent(Record):
    """The shortest and the longest time above 0 that a histogram met."""

    least: int
    most: int


class LoggedVisit(Record):
    case: int
    class_: int
    recorded: int
    station: int
    arrival: int
    start: int
    end: int
    outcome: int
    server: int


@step
def sums_of(sim: Simulation, period: int, row: int) -> Sums:
    clock = sim.clock
    return sim.sums[(clock.batch * clock.periods + period) * clock.rows + row]


@step
def present_sums(sim: Simulation, row: int) -> Sums:
    return sim.sums[sim.clock.first_sums + row]


@step
def open_stretch(sim: Simulation, until: int) -> None:
    """Enter every level into its area up to `until` or the period's end, as if it were to stay as it is."""
    clock = sim.clock
    if clock.now == clock.period_round + sim.period_ends[clock.period]:
        clock.period += 1
        if clock.period == clock.periods:
            clock.period, clock.period_round = 0, clock.now
    clock.counted_until = min(until, clock.period_round + sim.period_ends[clock.period])
    clock.first_sums = (clock.batch * clock.periods + clock.period) * clock.rows
    for row in range(clock.rows):
        present_sums(sim, row).area += sim.levels[row] * float(clock.counted_until - clock.now)


@step
def change_level(sim: Simulation, row: int, change: int) -> None:
    sim.levels[row] += change
    present_sums(sim, row).area += change * float(sim.clock.counted_until - sim.clock.now)


@step
def _count_atom(sim: Simulation, histogram: int, time: int) -> bool:
    """Count a whole number of ticks by its exact value, in a hash table, and say whether that was done."""
    extent = sim.extents[histogram]
    extent.least, extent.most = min(extent.least or time, time), max(extent.most, time)
    if time & sim.clock.tick_mask:
        return False
    start = np.int64(mix(mix(np.uint64(time)) + np.uint64(histogram)))
    for probe in range(_PROBES):
        atom = sim.atoms[(start + probe) & (ATOMS - 1)]
        if not atom.count or (atom.histogram == histogram and atom.time == time):
            atom.histogram, atom.time, atom.count = histogram, time, atom.count + 1
            return True
    return False


@inlined_step
def _count_time(sim: Simulation, period: int, row: int, lost: bool, time: int) -> None:
    """Into the bins that `kernel.wait_edges` describes, which a float's leading bits number."""
    clock = sim.clock
    histogram = 2 * (period * (clock.rows + clock.classes) + row) + lost
    if clock.tick_mask != NONE and clock.measuring and time and _count_atom(sim, histogram, time):
        return
    leading = np.float64((time - 0.5) * clock.bin_scale).view(np.int64) >> (
        _MANTISSA_BITS - clock.bin_fineness
    )
    place = leading - ((_EXPONENT_BIAS - OCTAVES) << clock.bin_fineness) + 2
    place = min(max(place, 1), clock.bins - 1) * (time > 0)
    sim.counts[histogram * clock.bins + place] += clock.measuring


@inlined_step
def tally_wait(sim: Simulation, period: int, row: int, wait: int, delayed: bool, outcome: Outcome) -> None:
    sums, lost = sums_of(sim, period, row), outcome != Outcome.SERVED
    sums.ended += 1
    sums.waited += wait
    sums.delayed += delayed
    if lost:
        sums.gave_up += outcome == Outcome.GAVE_UP
        sums.timed_out += outcome == Outcome.TIMED_OUT
        sums.turned_away += outcome == Outcome.TURNED_AWAY
    _count_time(sim, period, row, lost, wait)


@step
def log_visit(sim: Simulation, customer: Customer, outcome: Outcome) -> None:
    clock = sim.clock
    visit = sim.log[clock.logged]
    visit.case, visit.class_, visit.recorded = customer.case, customer.class_, customer.recorded
    visit.station, visit.server, visit.outcome = customer.station, customer.server, outcome.value
    visit.arrival, visit.start, visit.end = customer.joined, customer.started, clock.now
    clock.logged += 1
    clock.paused |= clock.logged >= clock.most_logged


@inlined_step
def tally_visit(sim: Simulation, customer: Customer, outcome: Outcome) -> None:
    clock, delayed = sim.clock, customer.started != customer.joined
    if outcome == Outcome.SERVED:
        sim.tasks[customer.class_ * (clock.stations + 1) + customer.station].served += clock.measuring
    if customer.server != NONE:
        pool = sim.pools[sim.servers[customer.server].pool]
        delayed |= pool.use == Use.PROCESSOR_SHARING and customer.wait > 0
        if pool.named:
            tally_wait(sim, customer.period, pool.row, customer.wait, delayed, outcome)
    tally_wait(sim, customer.period, customer.station, customer.wait, delayed, outcome)
    if clock.most_logged:
        log_visit(sim, customer, Outcome.TIMED_OUT if customer.wasted else outcome)


@inlined_step
def tally_stay(sim: Simulation, customer: Customer, outcome: Outcome) -> None:
    clock, source = sim.clock, sim.sources[customer.class_]
    period, stay = customer.born_period, clock.now - customer.born
    sums = sums_of(sim, period, source.row)
    if not customer.admitted:
        sums.refused += 1
        return
    tally_wait(sim, period, source.row, customer.total_wait, customer.total_wait > 0, outcome)
    sums.stayed += stay
    _count_time(sim, period, source.row + clock.classes, outcome != Outcome.SERVED, stay)
    if clock.now > customer.session_end:
        sums.overruns += source.overtime_until <= customer.session_end
        sums.overtime += clock.now - max(source.overtime_until, customer.session_end)
        source.overtime_until = clock.now
