"""The compiled core of the steady-state simulator.

Customers are taken in order of arrival, which is their order of service, so each one's fate is known on
arrival. The servers' free times play a tournament whose winner, the first to be free, is also the next
departure. After each block of customers, arrivals are merged with departures into time spent at each count,
and the clocks restart, which keeps their precision. Every sum has a fixed order, so that a seed gives the
same digits on any processor.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from queuecast.engines.simulation.draws import GOLDEN, draw, mix
from queuecast.jit import kernel

# The rows of `events`: admitted arrivals, departures, those who gave up, and two for working in.
TIMES, EXITS, GONE, SORTED, OCCUPANCY = range(5)
EVENT_ROWS = 5
# The entries of `counts`. The first three are how much of those rows is yet to be merged.
PRESENT, REST_OF_BATCH, SAMPLED = 3, 4, 5
COUNTS = 6
# The columns of `sums`. The last three are control variates, of mean 0, which `_serve` describes.
WAITED, BLOCKED, GAP_CONTROL, WORK_CONTROL, DRIFT_CONTROL = range(5)
SUMS = 5

_SHORT_BLOCK, _LONG_BLOCK = 512, 4096
_ZERO, _ONE = np.uint64(0), np.uint64(1)
_SERVER_BITS = 2**14 - 1  # room for the index of any unequal server
_NEVER = 1e300

Cursor = tuple[np.uint64, np.uint64, float]  # the next arrival, the next exit, the time reached
Grid = tuple[float, int, int]  # of the waits' bins: the scale, and the arguments of `wait_edges`


class System(NamedTuple):
    """A queue's laws, as stacks of alias tables, and the times at which its parts are next free."""

    arrival: np.ndarray
    services: np.ndarray  # one table, or one for each unequal server
    patience: np.ndarray  # none or one, as for the sizes of batches
    batches: np.ndarray
    rates: np.ndarray  # 1/mean of each service law, and then of the gaps
    servers: np.ndarray  # a tournament of when each server is free
    line: np.ndarray  # of when each place in a `limited` line is
    sources: np.ndarray  # of when each member of a finite population next arrives
    free_at: np.ndarray  # when each unequal server is free, by its number
    limited: bool
    tie: float  # times that differ by less are one instant


def tournament(times: np.ndarray) -> np.ndarray:
    """A binary tree over `times` in which node i is the earlier of nodes 2i and 2i + 1; node 1 wins.

    A node is its time's bit pattern, rounded up, with the leaf's place in the lowest bits. Non-negative
    floats order as their bit patterns do, and whole numbers of ordinary size lose nothing.
    """
    if not len(times):
        return np.zeros(0, np.int64)
    mask = (1 << (len(times) - 1).bit_length()) - 1
    padded = np.full(mask + 1, _NEVER)
    padded[: len(times)] = times
    levels = [(padded.view(np.int64) + mask) & ~mask | np.arange(mask + 1)]
    while len(levels[0]) > 1:
        levels.insert(0, np.minimum(levels[0][::2], levels[0][1::2]))
    return np.concatenate([np.zeros(1, np.int64), *levels])


@kernel
def _time(tree: np.ndarray, key: np.int64) -> float:
    """The time in a key: its bits but for those of the leaf."""
    return np.int64(key & -(len(tree) >> 1)).view(np.float64)


@kernel
def _rekeyed(tree: np.ndarray, key: np.int64, time: float) -> np.int64:
    """The key of the same leaf at another time."""
    mask = (len(tree) >> 1) - 1
    return (np.float64(time).view(np.int64) + mask) & ~mask | key & mask


@kernel
def _replace_first(tree: np.ndarray, first: np.int64, time: float) -> np.int64:
    """Give the winner `first` a new time, replay its matches, and return the new winner."""
    leaves = len(tree) >> 1
    node, key = np.uint64(leaves + (first & (leaves - 1))), _rekeyed(tree, first, time)
    while leaves > 1:
        tree[node] = key
        key = np.minimum(key, tree[node ^ _ONE])
        node >>= _ONE
        leaves >>= 1
    tree[1] = key
    return key


@kernel
def _pick_server(free_at: np.ndarray, now: float, bits: np.uint64) -> np.uint64:
    """An idle server at random, or else the first to be free.

    Each gets an integer key: negative and random if idle, else its free time's bits. The low bits name it.
    """
    best = np.int64(2**63 - 1)
    for j in range(len(free_at)):
        idle = -np.int64(free_at[j] <= now)
        lot = ~np.int64(mix(bits + np.uint64(j + 1) * GOLDEN) >> _ONE)
        key = (lot & idle) | (np.float64(free_at[j]).view(np.int64) & ~idle)
        best = np.minimum(best, (key & ~_SERVER_BITS) | j)
    return np.uint64(best & _SERVER_BITS)


def wait_edges(octaves: int, fineness: int) -> np.ndarray:
    """0, then 2^−octaves to 2^octaves with each octave cut into 2^fineness equal parts.

    Bin 0 counts customers who do not wait, bin k those above edge k − 1 up to edge k, and the last the rest.
    """
    parts = 1 + np.arange(2**fineness) / 2**fineness
    return np.r_[0.0, np.outer(2.0 ** np.arange(-octaves, octaves), parts).ravel(), 2.0**octaves]


@kernel
def _tally(waits: np.ndarray, quits: np.ndarray, grid: Grid, tie: float, tally: np.ndarray) -> None:
    """Count waits into the bins that `wait_edges` describes, by their floats' leading bits."""
    scale, octaves, fineness = grid
    origin, last = ((1023 - octaves) << fineness) - 2, tally.shape[1] - 1
    per_scale, bins = (1 - 1e-9) / scale, waits.view(np.int64)  # a wait on an edge falls below it
    for i in range(len(waits)):
        leading = np.float64(waits[i] * per_scale).view(np.int64) >> (52 - fineness)
        bins[i] = min(max(leading - origin, 1), last) * (waits[i] > tie)
    for i in range(len(waits)):
        tally[np.uint64(quits[i]), np.uint64(bins[i])] += 1


@kernel
def _keep(waits: np.ndarray, quits: np.ndarray, tie: float, sample: np.ndarray, counts: np.ndarray) -> None:
    """Add the waits of those who had to wait and were served to `sample`, until it is full."""
    for i in range(len(waits)):
        if waits[i] > tie and not quits[i] and counts[SAMPLED] < len(sample):
            sample[counts[SAMPLED]] = waits[i]
            counts[SAMPLED] += 1


@partial(kernel, forceinline=True)
def _serve(
    plain: bool,
    impatient: bool,
    system: System,
    events: np.ndarray,
    counts: np.ndarray,
    now: float,
    counter: np.uint64,
    waits: np.ndarray,
    quits: np.ndarray,
    sums: np.ndarray,
) -> tuple[float, np.uint64, np.int64]:
    """Settle as many customers as `waits` holds; return the clock, the counter, and how many were admitted.

    The control variates are a − 1, s − 1 and W(s − a), for gaps a and work s of mean 1. The third, the drift,
    has mean 0 because a wait is settled before its own service and the next gap are drawn. It is the
    martingale that drives the error of the mean in heavy traffic.

    The first two arguments are given as constants where speed matters most, so that the compiler drops the
    unused branches. A `plain` queue has identical servers, unlimited room, and single arrivals from outside.
    """
    arrival, services, patience, batches, rates, servers, line, sources, free_at, limited, tie = system
    times, exits, gone = events[TIMES], events[EXITS], events[GONE]
    arrived, left, lost = np.uint64(counts[TIMES]), np.uint64(counts[EXITS]), np.uint64(counts[GONE])
    first, admitted, gap_rate = servers[1], _ZERO, rates[-1]
    unequal, limited = not plain and len(free_at) > 0, not plain and limited
    finite, batched = not plain and len(sources) > 0, not plain and len(batches) > 0
    waited = gap_control = work_control = drift_control = 0.0
    for _ in range(len(waits)):
        counter += np.uint64(5) * GOLDEN  # five draws a customer: server, gap, work, patience and batch
        server = _pick_server(free_at, now, mix(counter - GOLDEN)) if unequal else _ZERO
        gap, work = draw(arrival, _ZERO, counter), draw(services, server, counter + GOLDEN)
        free = _time(servers, first)
        start = max(free, now)
        wait, leaves = start - now, start + work
        turned_away = limited and wait > tie and (not len(line) or _time(line, line[1]) > now + tie)
        if turned_away:
            wait, leaves = 0.0, now
        else:
            quit, freed = _ZERO, leaves
            if impatient:
                limit = draw(patience, _ZERO, counter + np.uint64(2) * GOLDEN)
                quit = np.uint64(wait > limit + tie)
                wait, gone[lost] = min(wait, limit), now + limit
                freed = start + work * (_ONE - quit)  # one who quits had to wait, so `start` is `free`
                leaves = now + limit if quit else leaves
            # Every entry is written, but only those that apply are counted, which spares a branch.
            times[arrived], exits[left], waits[admitted], quits[admitted] = now, free, wait, quit
            arrived, left, lost, admitted = arrived + _ONE, left + _ONE - quit, lost + quit, admitted + _ONE
            first = _replace_first(servers, first, freed)
            if unequal:
                free_at[server] = freed
            if limited and len(line) and wait > tie:
                _replace_first(line, line[1], now + wait)
        gap_share, work_share = gap * gap_rate, work * rates[server]
        if finite:
            now = _time(sources, _replace_first(sources, sources[1], leaves + gap))
        elif not batched:
            now += gap
        elif counts[REST_OF_BATCH]:
            counts[REST_OF_BATCH] -= 1
            gap_share = 1.0
        else:
            counts[REST_OF_BATCH] = int(draw(batches, _ZERO, counter + np.uint64(3) * GOLDEN)) - 1
            now += gap
        waited += wait
        gap_control += gap_share - 1
        work_control += work_share - 1
        drift_control += wait * (work_share - gap_share)
    counts[TIMES], counts[EXITS], counts[GONE] = arrived, left, lost
    blocked = float(len(waits) - admitted)
    for column, amount in enumerate((waited, blocked, gap_control, work_control, drift_control)):
        sums[column] += amount
    return now, counter, np.int64(admitted)


@kernel
def _file_gone(events: np.ndarray, counts: np.ndarray, until: float, places: np.ndarray) -> None:
    """Move the times at which customers gave up before `until` into the sorted exits."""
    gone, due, exits = events[GONE], events[SORTED], events[EXITS]
    kept = found = _ZERO
    for i in range(counts[GONE]):
        time = gone[i]
        gone[kept], due[found] = time, time
        found += np.uint64(time < until)
        kept += np.uint64(time >= until)
    counts[GONE], number = kept, int(np.int64(found))
    if not number:
        return
    # A counting sort by time leaves little for the insertion sort that follows.
    buckets, ordered = min(2 * number, len(places) - 2), gone[kept:]
    per_bucket = buckets / until
    places[: buckets + 2] = 0
    for i in range(number):
        places[np.uint64(due[i] * per_bucket) + _ONE] += 1
    for i in range(buckets):
        places[i + 1] += places[i]
    for i in range(number):
        bucket = np.uint64(due[i] * per_bucket)
        ordered[np.uint64(places[bucket])] = due[i]
        places[bucket] += 1
    for i in range(1, number):
        time, at = ordered[i], i
        while at > 0 and ordered[at - 1] > time:
            ordered[at] = ordered[at - 1]
            at -= 1
        ordered[at] = time
    served, quit = counts[EXITS], number
    counts[EXITS] += number
    while quit > 0 and served > 0:
        departure, quitting = exits[np.uint64(served - 1)], ordered[np.uint64(quit - 1)]
        exits[np.uint64(served + quit - 1)] = max(departure, quitting)
        later = int(departure > quitting)
        served, quit = served - later, quit - 1 + later
    for i in range(quit):
        exits[i] = ordered[i]


@kernel
def _next_event(
    times: np.ndarray, exits: np.ndarray, occupancy: np.ndarray, present: np.uint64, at: Cursor
) -> Cursor:
    """Pass one arrival or exit. Their bit patterns compare sooner than the floats do."""
    i, j, last = at
    arrival, leaving = times[i], exits[j]
    arrives = np.uint64(np.float64(arrival).view(np.int64) <= np.float64(leaving).view(np.int64))
    now = arrival if arrival < leaving else leaving
    occupancy[present + i - j] += now - last
    return i + arrives, j + _ONE - arrives, now


@kernel
def _count_below(values: np.ndarray, bound: float) -> int:
    """A binary search, which compiles far sooner than NumPy's."""
    low, high = 0, len(values)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if values[middle] < bound else (low, middle)
    return low


@kernel
def _cursor_after(times: np.ndarray, exits: np.ndarray, arrival: int) -> Cursor:
    return np.uint64(arrival + 1), np.uint64(_count_below(exits, times[arrival])), times[arrival]


@kernel
def _merge(times: np.ndarray, exits: np.ndarray, present: np.uint64, occupancy: np.ndarray) -> np.int64:
    """Add the time at each count from the first to the last of `times`, and return the number of exits used.

    Each event waits on the one before, so three thirds of the block advance side by side.
    """
    n = len(times) - 1
    a, b = _cursor_after(times, exits, n * 0), _cursor_after(times, exits, n // 3)
    c, end = _cursor_after(times, exits, 2 * n // 3), _cursor_after(times, exits, n)
    a_end, b_end = b[0], c[0]
    for _ in range(min(b[0] + b[1] - a[0] - a[1], c[0] + c[1] - b[0] - b[1], end[0] + end[1] - c[0] - c[1])):
        a = _next_event(times, exits, occupancy, present, a)
        b = _next_event(times, exits, occupancy, present, b)
        c = _next_event(times, exits, occupancy, present, c)
    for at, stop in ((a, a_end), (b, b_end), (c, end[0])):
        while at[0] < stop:
            at = _next_event(times, exits, occupancy, present, at)
    return np.int64(end[1])


@kernel
def _close_block(system: System, events: np.ndarray, counts: np.ndarray, places: np.ndarray) -> float:
    """Merge as far as every departure is known, and restart the clocks there. Returns that time."""
    times, exits = events[TIMES], events[EXITS]
    next_departure = _time(system.servers, system.servers[1])
    last = max(_count_below(times[: counts[TIMES]], next_departure) - 1, 0)
    origin = times[last]
    _file_gone(events, counts, origin, places)
    exits[counts[EXITS]] = np.inf
    used = _merge(
        times[: last + 1], exits[: counts[EXITS] + 1], np.uint64(counts[PRESENT]), events[OCCUPANCY]
    )
    counts[PRESENT] += last - used
    for row, done in enumerate((last, used, used * 0)):
        counts[row] -= done
        for i in range(counts[row]):
            events[row, i] = events[row, np.uint64(done + i)] - origin
    for tree in (system.servers, system.line, system.sources):
        for node in range(len(tree)):
            tree[node] = _rekeyed(tree, tree[node], max(_time(tree, tree[node]) - origin, 0.0))
    for server in range(len(system.free_at)):
        system.free_at[server] -= origin
    return origin


@kernel
def _widened(array: np.ndarray, columns: int) -> np.ndarray:
    wider = np.zeros((len(array), columns))
    for row in range(len(array)):
        for column in range(array.shape[1]):
            wider[row, column] = array[row, column]
    return wider


@kernel
def advance(
    system: System,
    grid: Grid,
    events: np.ndarray,
    counts: np.ndarray,
    now: float,
    counter: np.uint64,
    sizes: np.ndarray,
    occupancy: np.ndarray,
    tally: np.ndarray,
    sums: np.ndarray,
    sample: np.ndarray,
    max_count: int,
) -> tuple[np.ndarray, np.ndarray, float, np.uint64]:
    """Go on with a run for `sizes[b]` customers of each batch b, adding to its row of the three tallies.

    Returns `events` and `occupancy`, which may have grown, the clock and the counter. It returns early if
    more than `max_count` are present. `sample` is filled with waits from after batch 0, which is the warm-up.
    """
    waits, quits = np.empty(_LONG_BLOCK), np.empty(_LONG_BLOCK, np.uint8)
    places = np.empty(_LONG_BLOCK, np.int32)
    plain = not (len(system.free_at) or system.limited or len(system.sources) or len(system.batches))
    impatient, tie = len(system.patience) > 0, system.tie
    for batch in range(len(sizes)):
        to_do = sizes[batch]
        while to_do > 0 and counts[PRESENT] <= max_count:
            # What each block must carry over, a longer block shares among more customers.
            carried = counts[PRESENT] + counts[TIMES] + len(system.servers)
            n = min(max(carried + len(system.line) + len(system.sources), _SHORT_BLOCK), _LONG_BLOCK, to_do)
            to_do -= n
            if carried + n + 2 > events.shape[1]:
                events = _widened(events, 2 * (carried + n) + 8)
            block = (system, events, counts, now, counter, waits[:n], quits, sums[batch])
            if not plain:
                now, counter, admitted = _serve(False, impatient, *block)
            elif impatient:
                now, counter, admitted = _serve(True, True, *block)
            else:
                now, counter, admitted = _serve(True, False, *block)
            if batch and counts[SAMPLED] < len(sample):
                _keep(waits[:admitted], quits, tie, sample, counts)
            _tally(waits[:admitted], quits, grid, tie, tally[batch])
            now -= _close_block(system, events, counts, places)
        top = events.shape[1]
        while top > 0 and events[OCCUPANCY, top - 1] == 0:
            top -= 1
        if top > occupancy.shape[1]:
            occupancy = _widened(occupancy, top + top // 4)
        for count in range(top):
            occupancy[batch, count] += events[OCCUPANCY, count]
            events[OCCUPANCY, count] = 0
    return events, occupancy, now, counter
