"""The compiled loops of the G(t)/GI(t)/c(t)/K+GI simulator.

The work has three steps, so that many staffing plans can be tried on the same customers: `draw` makes the
customers of some runs, `serve` finds the wait that each is offered, and a tally sums those waits up.

Time is in mean service times. Customers lie in flat arrays in order of arrival. In run r, those present at
time 0 begin at index `firsts[r, 0]`, those of period p at `firsts[r, p + 1]`, and `firsts[r, -1]` is the end.
`patience` is empty when nobody gives up.
"""

import numpy as np

from queuecast.engines.simulation.draws import GOLDEN, mix, uniform
from queuecast.jit import kernel

BLOCKED = -1.0  # the offered wait of a customer who finds no room
OCTAVES, PER_OCTAVE = 32, 32  # waits are tallied from 2^-16 to 2^16 mean service times
WAIT_BINS = OCTAVES * PER_OCTAVE + 2
SUMS = 7  # of `sum_waits`:
ADMITTED, WAITED, SERVED_IN_TIME, GONE_IN_TIME, GONE, TOTAL_WAIT, TURNED_AWAY = range(SUMS)
_ONE = np.uint64(1)
_NEVER = np.iinfo(np.int64).max
_TIE = 1e-9


def wait_grid() -> np.ndarray:
    """The upper end of each bin of waits: 0, and then `PER_OCTAVE` steps to each doubling."""
    octave, part = np.divmod(np.arange(WAIT_BINS - 1), PER_OCTAVE)
    return np.r_[0.0, 2.0 ** (octave - OCTAVES // 2) * (1 + part / PER_OCTAVE)]


@kernel
def _wait_bin(wait: float) -> int:
    """The first bin of `wait_grid` whose end is not below the wait, from a float's exponent and 5 bits."""
    lowest = np.float64(2.0 ** -(OCTAVES // 2)).view(np.int64)
    steps = (np.float64(wait * (1 - _TIE)).view(np.int64) - lowest) >> 47
    return min(max(int(steps) + 2, 1), WAIT_BINS - 1) * (wait > 0)


@kernel
def _tie(now: float) -> float:
    """Two instants this close are one: the rounding errors of summed times grow with the clock."""
    return _TIE + 1e-12 * now


@kernel
def _draw(tables: np.ndarray, law: int, state: np.uint64) -> float:
    bits = mix(state)
    row = (np.uint64(law) << np.uint64(10) | bits & np.uint64(1023)) * np.uint64(3)
    return tables[row + _ONE + np.uint64(uniform(bits) >= tables[row])]


@kernel
def draw(
    tables: np.ndarray,
    laws: np.ndarray,
    edges: np.ndarray,
    mean_gaps: np.ndarray,
    mean_services: np.ndarray,
    mean_patience: float,
    initial_cdf: np.ndarray,
    restarts: bool,
    seed: np.uint64,
    first_run: int,
    firsts: np.ndarray,
    arrivals: np.ndarray,
    services: np.ndarray,
    patience: np.ndarray,
) -> int:
    """Fill the last four arrays, and return the number of customers, which may be more than they hold.

    `tables` holds alias tables of unit mean, end to end: patience, the length-biased first gap, then the laws
    of which period p uses `laws[p]` for its gaps and its service. The runs take the rows of `mean_gaps` in
    turn, where 0 means no arrivals. A run's customers depend only on the seed and its number.
    """
    count, room = 0, len(arrivals)
    for run in range(len(firsts)):
        state = mix(seed + np.uint64(first_run + run) * GOLDEN)
        present = np.searchsorted(initial_cdf, uniform(mix(state)), side="right")
        state += GOLDEN
        left = uniform(mix(state)) * _draw(tables, 1, state + GOLDEN)  # of the gap that spans time 0
        state += GOLDEN
        for period in range(-1, len(laws)):  # the first stands for those present at time 0
            firsts[run, period + 1] = count
            own = max(period, 0)
            gap_law, service_law, mean_service = laws[own, 0], laws[own, 1], mean_services[own]
            mean_gap = 0.0 if period < 0 else mean_gaps[run % len(mean_gaps), period]
            if restarts and period >= 0:
                state += GOLDEN
                left = _draw(tables, gap_law, state)
            now, stop = edges[own] + left * mean_gap, edges[own + 1] * (1 + _TIE)
            while present > 0 or (mean_gap > 0 and now <= stop):
                if count < room:
                    place = np.uint64(count)
                    arrivals[place] = now
                    services[place] = mean_service * _draw(tables, service_law, state + GOLDEN)
                    if mean_patience > 0:
                        patience[place] = mean_patience * _draw(tables, 0, state + GOLDEN + GOLDEN)
                count, present, state = count + 1, present - 1, state + np.uint64(3) * GOLDEN
                now += mean_gap * _draw(tables, gap_law, state)
            if mean_gap > 0:
                left = (now - edges[period + 1]) / mean_gap
        firsts[run, -1] = count
    return count


@kernel
def _key(time: float, leaf: np.uint64, leaves: int) -> np.int64:
    """A whole number that sorts as the time does, with the leaf in place of its last bits."""
    return (np.float64(time).view(np.int64) & -leaves) | np.int64(leaf)


@kernel
def _enter(tree: np.ndarray, leaf: np.uint64, key: int) -> np.uint64:
    """Set one leaf of a tournament tree, in which each node holds its least leaf. Returns the winner."""
    leaves = np.uint64(len(tree) >> 1)
    node = leaves + leaf
    while node > _ONE:
        tree[node] = key
        key = min(key, tree[node ^ _ONE])
        node >>= _ONE
    return np.uint64(key) & (leaves - _ONE)


@kernel
def _leaves_for(count: int) -> int:
    leaves = 1
    while leaves < count:
        leaves *= 2
    return leaves


@kernel
def serve(
    firsts: np.ndarray,
    arrivals: np.ndarray,
    services: np.ndarray,
    patience: np.ndarray,
    shift_ends: np.ndarray,
    servers: np.ndarray,
    capacity: int,
) -> np.ndarray:
    """Each wait until a server is free, whether the customer stays that long or not, or BLOCKED.

    `servers[i]` are on duty until `shift_ends[i]`, of which the last is infinite. Those on duty are in a tree
    by the time at which they come free. When the number falls, the first to be free go off duty; when it
    rises, the last who went come back, perhaps still busy. So service starts only while fewer customers are
    served than servers are on duty. The places of a `capacity` (0 for none) have a tree of their own.
    """
    offered, staff = np.empty(firsts[-1, -1]), servers.max()
    leaves, places = _leaves_for(staff), _leaves_for(capacity)
    tree, free_at, off_duty = np.empty(2 * leaves, np.int64), np.empty(leaves), np.empty(staff, np.uint64)
    room, vacant_at = np.empty(2 * places, np.int64), np.empty(places)
    for run in range(len(firsts)):
        tree[:], free_at[:], room[:], vacant_at[:] = _NEVER, 0.0, _NEVER, 0.0
        for server in range(staff):
            off_duty[server] = server
        shift, shift_end, on_duty, earliest, taken = -1, 0.0, 0, 0.0, 0
        first, place = np.uint64(0), np.uint64(0)
        for customer in range(np.uint64(firsts[run, 0]), np.uint64(firsts[run, -1])):
            now = arrivals[customer]
            if taken < capacity:  # a place that was never used
                place, taken = np.uint64(taken), taken + 1
            elif capacity and vacant_at[place] > now + _tie(now):
                offered[customer] = BLOCKED
                continue
            start = max(now, earliest, free_at[first])
            while start >= shift_end:
                earliest = shift_ends[shift] if shift >= 0 else 0.0
                shift += 1
                while on_duty > servers[shift]:
                    on_duty -= 1
                    off_duty[on_duty] = first
                    first = _enter(tree, first, _NEVER)
                while on_duty < servers[shift]:
                    back = off_duty[on_duty]
                    on_duty += 1
                    first = _enter(tree, back, _key(free_at[back], back, leaves))
                shift_end = shift_ends[shift] * (1 - _TIE) if on_duty else 0.0
                start = max(now, earliest, free_at[first])
            wait = start - now if start - now > _tie(now) else 0.0
            offered[customer] = wait
            if len(patience) and wait > patience[customer] + _tie(now):
                leaving = now + patience[customer]
            else:
                leaving = free_at[first] = start + services[customer]
                first = _enter(tree, first, _key(leaving, first, leaves))
            if capacity:
                vacant_at[place] = leaving
                place = _enter(room, place, _key(leaving, place, places))
    return offered


@kernel
def tally_waits(
    firsts: np.ndarray,
    arrivals: np.ndarray,
    patience: np.ndarray,
    offered: np.ndarray,
    rows: np.ndarray,
    tally: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Count the waits of period p in `tally[abandoned, rows[p], bin]`, unless that row is negative.

    `totals[0]` sums them by row, and `totals[1]` counts the blocked.
    """
    for run in range(len(firsts)):
        for period, row in enumerate(rows):
            if row < 0:
                continue
            total = 0.0
            for customer in range(np.uint64(firsts[run, period + 1]), np.uint64(firsts[run, period + 2])):
                wait, gone = offered[customer], 0
                if wait == BLOCKED:
                    totals[1, row] += 1
                    continue
                if len(patience) and wait > patience[customer] + _tie(arrivals[customer]):
                    wait, gone = patience[customer], 1
                tally[gone, row, _wait_bin(wait)] += 1
                total += wait
            totals[0, row] += total


@kernel
def sum_waits(
    firsts: np.ndarray,
    arrivals: np.ndarray,
    patience: np.ndarray,
    offered: np.ndarray,
    rows: np.ndarray,
    within: float,
    sums: np.ndarray,
) -> None:
    """Add to `sums[run, rows[p]]` what a target asks about period p. With one row, it takes all the runs."""
    for run in range(len(firsts)):
        for period, row in enumerate(rows):
            begin, end = np.uint64(firsts[run, period + 1]), np.uint64(firsts[run, period + 2])
            if row < 0 or begin == end:
                continue
            tie = _tie(arrivals[begin])
            blocked, waited, in_time, gone_in_time, gone, total = 0, 0, 0, 0, 0, 0.0
            for customer in range(begin, end):
                wait = offered[customer]
                waited += wait > 0
                limit = patience[customer] if len(patience) else np.inf
                leaves, wait = wait > limit + tie, min(wait, limit)
                blocked += wait == BLOCKED
                in_time += wait <= within + tie
                gone += leaves
                gone_in_time += leaves & (wait <= within + tie)
                total += max(wait, 0.0)
            own = sums[run % len(sums), row]
            own[ADMITTED] += np.int64(end - begin) - blocked
            own[WAITED] += waited
            own[SERVED_IN_TIME] += in_time - gone_in_time - blocked
            own[GONE_IN_TIME] += gone_in_time
            own[GONE] += gone
            own[TOTAL_WAIT] += total
            own[TURNED_AWAY] += blocked


@kernel
def count_present(
    firsts: np.ndarray,
    arrivals: np.ndarray,
    services: np.ndarray,
    patience: np.ndarray,
    offered: np.ndarray,
    times: np.ndarray,
    guesses: np.ndarray,
) -> np.ndarray:
    """The number in system in each run at each of the rising `times`, the last of which is infinite.

    The span to the last finite time is cut into equal parts, and `guesses` has the first time in or after
    each, and after them all.
    """
    numbers = np.zeros((len(firsts), len(times)), np.int32)
    last = len(guesses) - 1
    per_part = last / times[-2]
    for run in range(len(firsts)):
        entry = np.uint64(0)
        for customer in range(np.uint64(firsts[run, 0]), np.uint64(firsts[run, -1])):
            now, stay = arrivals[customer], offered[customer] + services[customer]
            if offered[customer] == BLOCKED:
                continue
            if len(patience) and offered[customer] > patience[customer] + _tie(now):
                stay = patience[customer]
            while now > times[entry]:
                entry += _ONE
            leaving = now + stay
            exit = guesses[np.uint64(np.int64(min(leaving * per_part, last)))]
            exit += np.uint64(leaving > times[exit])  # the usual correction, without a branch to mispredict
            while leaving > times[exit]:
                exit += _ONE
            numbers[np.uint64(run), entry] += 1
            numbers[np.uint64(run), exit] -= 1
        for later in range(1, len(times)):
            numbers[run, later] += numbers[run, later - 1]
    return numbers[:, :-1]
