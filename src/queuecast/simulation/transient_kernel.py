"""The compiled loop of the G(t)/GI/c(t)+GI simulator.

Customers are taken in order of arrival, which is their order of service. The latest departure times are kept
sorted in a list as long as the largest staff: fewer than c servers are busy from the c-th latest on.
"""

import math

import numpy as np

from queuecast.jit import kernel

OCTAVES, PER_OCTAVE = 32, 32  # waits are tallied from 2^-16 to 2^16 mean service times
WAIT_BINS = OCTAVES * PER_OCTAVE + 2
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_TIE = 1e-9


def wait_grid() -> np.ndarray:
    """The upper end of each bin of waits: 0, then `PER_OCTAVE` even steps to each doubling."""
    octave, part = np.divmod(np.arange(WAIT_BINS - 1), PER_OCTAVE)
    return np.r_[0.0, 2.0 ** (octave - OCTAVES // 2) * (1 + part / PER_OCTAVE)]


@kernel
def _wait_bin(wait: float) -> int:
    if wait <= _TIE:
        return 0
    fraction, exponent = math.frexp(wait * (1 - _TIE))
    index = (exponent - 1 + OCTAVES // 2) * PER_OCTAVE + int((2 * fraction - 1) * PER_OCTAVE) + 2
    return min(max(index, 1), WAIT_BINS - 1)


@kernel
def _mix(state: np.uint64) -> np.uint64:
    """SplitMix64 (Steele, Lea and Flood, 2014): 64 random bits from a counter."""
    bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def _uniform(bits: np.uint64) -> float:
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@kernel
def _draw(tables: np.ndarray, law: int, state: np.uint64) -> float:
    bits = _mix(state)
    row = bits & np.uint64(1023)
    return tables[law, row, np.uint64(1 + (_uniform(bits) >= tables[law, row, 0]))]


@kernel
def replicate(
    tables: np.ndarray,
    laws: np.ndarray,
    edges: np.ndarray,
    mean_gaps: np.ndarray,
    servers: np.ndarray,
    initial_cdf: np.ndarray,
    restarts: bool,
    patience: float,
    tick: float,
    slots: np.ndarray,
    most_states: int,
    replications: int,
    seed: np.uint64,
    tally: np.ndarray,
    total_wait: np.ndarray,
) -> np.ndarray:
    """How many replications had n customers at each report time; no rows if n reached `most_states`.

    Time is in mean service times. `tables` holds alias tables of unit mean: service, patience (whose mean is
    `patience`, 0 for none), the length-biased first gap, then the gaps, of which period p uses `laws[p]`.
    `edges` ends in infinity and `servers` has an entry for the time after the horizon. What happens in tick i
    first shows at report time `slots[i]`, and the last slot is the number of report times. Unless `tally` is
    empty, it counts waits by (abandoned, period, bin) and `total_wait` sums them. A replication draws the
    same customers whatever the servers are, so that staffing plans can be compared.
    """
    points = slots[-1]
    counts = np.zeros((points, min(64, most_states)), np.int32)
    change = np.zeros(points + 1, np.int64)
    staff = servers.max()
    ends = np.empty(staff)
    periods, per_tick, horizon = len(laws), (1 - _TIE) / tick, edges[len(laws)] * (1 + _TIE)
    for replication in range(replications):
        state = _mix(seed + np.uint64(replication) * _GOLDEN)
        present = np.searchsorted(initial_cdf, _uniform(_mix(state)), side="right")
        state += _GOLDEN
        left = _uniform(_mix(state)) * _draw(tables, 2, state + _GOLDEN)  # of the gap that spans time 0
        state += _GOLDEN
        ends[:] = 0.0
        period, shift, now, start, stop, mean_gap, law = -1, 0, 0.0, 0.0, -1.0, 0.0, 0
        while True:
            if present > 0:
                present -= 1
            else:
                state += _GOLDEN
                now += mean_gap * _draw(tables, law, state)
                while now > stop and period < periods:
                    if mean_gap > 0:
                        left = (now - edges[period + 1]) / mean_gap
                    period += 1
                    if period < periods:
                        mean_gap, law, stop = mean_gaps[period], laws[period], edges[period + 1] * (1 + _TIE)
                        if restarts:
                            state += _GOLDEN
                            left = _draw(tables, law, state)
                        now = edges[period] + left * mean_gap if mean_gap > 0 else np.inf
                if period == periods:
                    break
            start = max(start, now)
            while True:
                free = max(start, ends[staff - servers[shift]]) if servers[shift] else np.inf
                if free < edges[shift + 1] * (1 - _TIE):
                    break
                shift += 1
                start = max(start, edges[shift])
            start = free
            state += _GOLDEN
            wait, leaves, abandons = start - now, start + _draw(tables, 0, state), 0
            if patience > 0:
                state += _GOLDEN
                limit = patience * _draw(tables, 1, state)
                if wait > limit + _TIE:
                    wait, leaves, abandons = limit, now + limit, 1
            if not abandons:
                for place in range(staff - 1):
                    ends[place] = min(max(ends[place], leaves), ends[place + 1])
                ends[staff - 1] = max(ends[staff - 1], leaves)
            last = len(slots) - 2
            change[slots[min(int(now * per_tick), last)]] += 1
            change[slots[min(int(min(leaves, horizon) * per_tick), last) + (leaves > horizon)]] -= 1
            if len(tally) and period >= 0:
                tally[abandons, period, _wait_bin(wait)] += 1
                total_wait[period] += wait
        number = 0
        for point in range(points):
            number += change[point]
            change[point] = 0
            if number >= counts.shape[1]:
                if number >= most_states:
                    return counts[:0]
                wider = np.zeros((points, min(2 * number, most_states)), np.int32)
                wider[:, : counts.shape[1]] = counts
                counts = wider
            counts[point, number] += 1
    return counts
