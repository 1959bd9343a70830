"""The compiled core of the steady-state simulator.

Customers go through in blocks: draw their times, serve them, then merge arrivals with departures into time
spent at each count. The servers' free times stay sorted (Kiefer and Wolfowitz's recursion), so the time that
leaves the list is always the next departure. Clocks restart at each block, which keeps their precision, and
the inner loops have no branches that depend on chance.
"""

import numpy as np

from queuecast.jit import kernel, summing_kernel

BLOCK = 512
CONTROLS = 3
_COUNTED = -1.0  # the free time of a server whose last departure is already counted
_TIE = 1e-9  # waits below this share of the wait scale are rounding errors
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_ONE = np.uint64(1)
_SERVER_BITS = 2**14 - 1  # room for the index of any server

Cursor = tuple[np.uint64, np.uint64, float]  # the next arrival, the next exit, the time reached


@kernel
def _mix(z: np.uint64) -> np.uint64:
    """The SplitMix64 finaliser (Steele, Lea and Flood, 2014)."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def _fill_bits(state: np.ndarray, bits: np.ndarray) -> None:
    start = state[0]
    for i in range(len(bits)):
        bits[i] = _mix(start + np.uint64(i) * _GOLDEN)
    state[0] = start + np.uint64(len(bits)) * _GOLDEN


@kernel
def _fill_draws(table: np.ndarray, state: np.ndarray, bits: np.ndarray, draws: np.ndarray) -> None:
    """Ten bits pick a row of the alias table, and 53 others one of its two values."""
    _fill_bits(state, bits)
    for i in range(len(bits)):
        cell = bits[i] >> np.uint64(54)
        uniform = np.int64(bits[i] & np.uint64(2**53 - 1)) * 2.0**-53
        draws[i] = table[cell, _ONE + np.uint64(uniform >= table[cell, 0])]


@kernel
def _replace_first(free: np.ndarray, time: float) -> float:
    """Drop the first of the sorted free times, insert `time`, and return the new first.

    The list ends in an infinite guard.
    """
    upper = free[1]
    first = time if time < upper else upper
    free[0] = first
    for j in range(_ONE, np.uint64(len(free) - 1)):
        lower = time if time > upper else upper
        upper = free[j + _ONE]
        free[j] = lower if lower < upper else upper
    return first


@kernel
def _serve_identical(
    gaps: np.ndarray,
    work: np.ndarray,
    free: np.ndarray,
    times: np.ndarray,
    waits: np.ndarray,
    exits: np.ndarray,
) -> np.int64:
    now, left, first = 0.0, np.uint64(0), free[0]
    for i in range(len(gaps)):
        start = first if first > now else now
        exits[left] = first
        left += np.uint64(first >= 0)
        first = _replace_first(free, start + work[i])
        times[i], waits[i] = now, start - now
        now += gaps[i]
    times[len(gaps)] = now
    return np.int64(left)


@kernel
def _pick_server(own: np.ndarray, now: float, bits: np.uint64) -> np.int64:
    """An idle server at random, or else the first to be free.

    Each gets an integer key: negative and random if idle, else its free time's bits. The low bits name it.
    """
    best = np.int64(2**63 - 1)
    for j in range(len(own)):
        idle = -np.int64(own[j] <= now)
        lot = ~np.int64(_mix(bits + np.uint64(j + 1) * _GOLDEN) >> _ONE)
        key = (lot & idle) | (np.float64(own[j]).view(np.int64) & ~idle)
        best = np.minimum(best, (key & ~_SERVER_BITS) | j)
    return best & _SERVER_BITS


@kernel
def _serve_general(
    gaps: np.ndarray,
    work: np.ndarray,
    free: np.ndarray,
    times: np.ndarray,
    waits: np.ndarray,
    exits: np.ndarray,
    patience: np.ndarray,
    own: np.ndarray,
    rates: np.ndarray,
    bits: np.ndarray,
) -> tuple[np.int64, int]:
    """As `_serve_identical`, with impatience and unequal servers, whose own free times are in `own`.

    `work` has a row for each server; the first row ends as the times drawn, each over its server's mean.
    """
    now, left, first, abandoned = 0.0, np.uint64(0), free[0], 0
    for i in range(len(gaps)):
        server = np.uint64(_pick_server(own, now, bits[i]))
        start = first if first > now else now
        end, wait = start + work[server, i], start - now
        if wait > patience[i]:
            wait, exits[left] = patience[i], now + patience[i]
            left += _ONE
            abandoned += 1
        else:
            exits[left], own[server] = first, end
            left += np.uint64(first >= 0)
            first = _replace_first(free, end)
        times[i], waits[i], work[0, i] = now, wait, work[server, i] * rates[server]
        now += gaps[i]
    times[len(gaps)] = now
    return np.int64(left), abandoned


@kernel
def _next_event(
    times: np.ndarray, exits: np.ndarray, occupancy: np.ndarray, present: np.uint64, at: Cursor
) -> Cursor:
    """Pass one arrival or exit. Non-negative floats order as their bit patterns do, which compare sooner."""
    i, j, last = at
    arrival, leaving = times[i], exits[j]
    arrives = np.uint64(np.float64(arrival).view(np.int64) <= np.float64(leaving).view(np.int64))
    now = arrival if arrival < leaving else leaving
    occupancy[present + i - j] += now - last
    return i + arrives, j + _ONE - arrives, now


@kernel
def _cursor_after(times: np.ndarray, exits: np.ndarray, arrival: int) -> Cursor:
    return np.uint64(arrival + 1), np.uint64(np.searchsorted(exits, times[arrival])), times[arrival]


@kernel
def _merge(times: np.ndarray, exits: np.ndarray, present: np.uint64, occupancy: np.ndarray) -> np.int64:
    """Add the time at each count up to the last of `times`, and return the number of exits used.

    Each event waits on the one before, so three thirds of the block advance side by side.
    """
    n = len(times) - 1
    a, b = _cursor_after(times, exits, 0), _cursor_after(times, exits, n // 3)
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


@summing_kernel
def _tally_waits(
    waits: np.ndarray, scale: float, octaves: int, fineness: int, bins: np.ndarray, counts: np.ndarray
) -> float:
    """Count waits into the bins that `wait_edges` describes, by their floats' leading bits; sum them."""
    total, origin, last = 0.0, ((1023 - octaves) << fineness) - 2, len(counts) - 1
    for i in range(len(waits)):
        total += waits[i]
        wait = np.float64(waits[i] * (1 / scale))
        leading = int(wait.view(np.int64) >> (52 - fineness))
        bins[i] = min(max(leading - origin, 1), last) * (wait > _TIE)
    for i in range(len(waits)):
        counts[bins[i]] += 1
    return total


def wait_edges(octaves: int, fineness: int) -> np.ndarray:
    """0, then 2^−octaves to 2^octaves with each octave cut into 2^fineness equal parts.

    Bin 0 counts customers who do not wait, bin k those between edges k − 1 and k, and the last the rest.
    """
    parts = 1 + np.arange(2**fineness) / 2**fineness
    return np.r_[0.0, np.outer(2.0 ** np.arange(-octaves, octaves), parts).ravel(), 2.0**octaves]


@kernel
def _rates(tables: np.ndarray) -> np.ndarray:
    """1/mean of each law, exactly as its table draws it."""
    chance = tables[:, :, 0]
    return tables.shape[1] / (chance * tables[:, :, 1] + (1 - chance) * tables[:, :, 2]).sum(axis=1)


@summing_kernel
def _add_controls(
    gaps: np.ndarray,
    work: np.ndarray,
    waits: np.ndarray,
    gap_rate: float,
    work_rate: float,
    controls: np.ndarray,
) -> None:
    """Sums of mean 0 that follow the run's luck: a − 1, s − 1 and W(s − a), for gaps and work of mean 1.

    The third has mean 0 because a wait W is settled before its own service s and the next gap a are drawn.
    It is the martingale that drives the error of the mean in heavy traffic.
    """
    gap_sum = work_sum = push = 0.0
    for i in range(len(gaps)):
        a, s = gaps[i] * gap_rate, work[i] * work_rate
        gap_sum += a - 1
        work_sum += s - 1
        push += waits[i] * (s - a)
    controls[0] += gap_sum
    controls[1] += work_sum
    controls[2] += push


@kernel
def _widened(array: np.ndarray, columns: int) -> np.ndarray:
    wider = np.zeros((len(array), columns))
    wider[:, : array.shape[1]] = array
    return wider


@kernel
def run_batches(
    arrival: np.ndarray,
    services: np.ndarray,
    patience: np.ndarray,
    servers: int,
    sizes: np.ndarray,
    seed: np.uint64,
    wait_scale: float,
    octaves: int,
    fineness: int,
    max_count: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """One run from an empty system, cut into batches of `sizes` customers.

    The laws are stacks of alias tables: one for arrivals, one or one a server for service, none or one for
    patience. Returns for each batch the time at each count, the counts of waits, their sum, the number who
    abandoned, and the controls. The first has no columns if the count passed `max_count`.
    """
    batches, impatient = len(sizes), len(patience) > 0
    occupancy, scratch = np.zeros((batches, 16)), np.zeros((1, 2 * BLOCK))
    wait_counts = np.zeros((batches, (2 * octaves << fineness) + 3), np.int64)
    wait_sums, abandoned, controls = np.zeros(batches), np.zeros(batches), np.zeros((batches, CONTROLS))
    gap_rate, rates = _rates(arrival)[0], _rates(services)
    state, bits, work = np.full(1, seed), np.empty(BLOCK, np.uint64), np.empty((len(services), BLOCK))
    gaps, waits, times = np.empty(BLOCK), np.empty(BLOCK), np.empty(BLOCK + 1)
    limits, exits = np.full(BLOCK, np.inf), np.empty(2 * BLOCK + servers)
    free, own = np.full(servers + 1, _COUNTED), np.full(len(services), _COUNTED)
    free[servers] = np.inf
    present = pending = 0
    for batch in range(batches):
        for done in range(0, sizes[batch], BLOCK):
            n = min(BLOCK, sizes[batch] - done)
            if present > max_count:
                return occupancy[:, :0].copy(), wait_counts, wait_sums, abandoned, controls
            if present + n >= scratch.shape[1]:
                scratch = _widened(scratch, 2 * (present + n))
                exits = np.concatenate((exits[:pending], np.empty(scratch.shape[1] + servers)))
            _fill_draws(arrival[0], state, bits[:n], gaps)
            for law in range(len(services)):
                _fill_draws(services[law], state, bits[:n], work[law])
            if impatient:
                _fill_draws(patience[0], state, bits[:n], limits)
            if impatient or len(services) > 1:
                _fill_bits(state, bits[:n])
                left, lost = _serve_general(
                    gaps[:n], work, free, times, waits, exits[pending:], limits, own, rates, bits
                )
                abandoned[batch] += lost
                _add_controls(gaps[:n], work[0], waits, gap_rate, 1.0, controls[batch])
            else:
                left = _serve_identical(gaps[:n], work[0], free, times, waits, exits[pending:])
                _add_controls(gaps[:n], work[0], waits, gap_rate, rates[0], controls[batch])
            pending += left
            end = times[n]
            for j in range(servers):
                if 0 <= free[j] <= end:
                    exits[pending], free[j] = free[j], _COUNTED
                    pending += 1
            if impatient:
                exits[:pending].sort()
            exits[pending] = np.inf
            used = _merge(times[: n + 1], exits[: pending + 1], np.uint64(present), scratch[0])
            present += n - used
            pending -= used
            for j in range(pending):
                exits[j] = exits[used + j] - end
            for j in range(servers):
                free[j] = free[j] - end if free[j] >= 0 else _COUNTED
            own -= end
            wait_sums[batch] += _tally_waits(
                waits[:n], wait_scale, octaves, fineness, bits, wait_counts[batch]
            )
        top = scratch.shape[1]
        while top > 0 and scratch[0, top - 1] == 0:
            top -= 1
        if top > occupancy.shape[1]:
            occupancy = _widened(occupancy, top + top // 4)
        occupancy[batch, :top] = scratch[0, :top]
        scratch[0, :top] = 0
    return occupancy, wait_counts, wait_sums, abandoned, controls
