"""The chain of jumps that the transient network steers, and its gradient, which training needs.

The network never outputs the distribution p of the number in system. For each step it outputs *controls*,
and p is moved by them, so any start and any horizon are handled alike:

1. From level n the count jumps by j = −REACH..REACH with probability ∝ prior(j, n) · exp(θ_j · φ(n)). The
   prior is near that of M/M/c, φ describes n against the servers and against p's mean and spread, and the
   two longest jumps go on for a geometric distance. With c servers the step is c such jumps.
2. Customers are conserved: the mean must change by the expected arrivals less the time that servers were
   busy. A small shift of p closes the gap, so that errors in the drift do not add up over a long horizon.
"""

from functools import partial

import numpy as np

from queuecast.jit import kernel

REACH = 5
JUMPS = 2 * REACH + 1
FIXED_BASES, BASES = 8, 12  # the last four depend on p
WEIGHTS = JUMPS * BASES
# The controls after θ. The last three are facts of the step, in mean service times, and take no gradient.
TAIL_DOWN, TAIL_UP, PULL, SURPLUS, PACE, ARRIVALS, LENGTH, SERVERS = range(WEIGHTS, WEIGHTS + 8)
CONTROLS = SERVERS + 1
F = np.float32

_fast = partial(kernel, fastmath=True)


@_fast
def _exp(x: F) -> F:
    """exp(x) to about 1e-3, in operations that vectorise."""
    y = min(max(x, F(-16)), F(16)) * F(1 / 32)
    y = F(1) + y * (F(1) + y * (F(1 / 2) + y * F(1 / 6)))
    y *= y
    y *= y
    y *= y
    y *= y
    return y * y


@_fast
def _add(target: np.ndarray, source: np.ndarray, share: F) -> None:
    """Loops such as this compile many times faster than array expressions."""
    for n in range(min(len(source), len(target))):
        target[n] += share * source[n]


@_fast
def _sum(values: np.ndarray) -> F:
    total = F(0)
    for n in range(len(values)):
        total += values[n]
    return total


@_fast
def _reachable(p: np.ndarray) -> np.ndarray:
    """p on the levels that matter in the next step, in whole vectors of 16; the last takes the rest."""
    top, tail = len(p) - 1, F(0)
    while top > 0 and tail + p[top] < 1e-6:
        tail += p[top]
        top -= 1
    kept = np.zeros(min((top + 40) // 16 * 16, len(p)), F)
    _add(kept, p, F(1))
    kept[-1] += _sum(p[len(kept) :])
    return kept


@_fast
def _dot(left: np.ndarray, right: np.ndarray) -> F:
    total = F(0)
    for n in range(len(left)):
        total += left[n] * right[n]
    return total


@_fast
def _bases(p: np.ndarray, servers: F) -> tuple[np.ndarray, np.ndarray, np.ndarray, F, F]:
    """φ, the levels, the busy servers at each, p's mean, and the reciprocal of its spread."""
    levels, busy = np.zeros(len(p), F), np.zeros(len(p), F)
    for n in range(len(p)):
        levels[n], busy[n] = n, min(F(n), servers)
    mean, variance = _dot(p, levels), F(0.5)
    for n in range(len(p)):
        variance += p[n] * (levels[n] - mean) * (levels[n] - mean)
    scale = F(1) / np.sqrt(variance)
    bases = np.zeros((BASES, len(p)), F)
    for n in range(len(p)):
        idle = max(F(1) - levels[n] / servers, F(0))
        bases[0, n] = F(1)
        bases[1, n] = max(F(1) - levels[n], F(0))
        bases[2, n] = max(F(1) - abs(levels[n] - servers), F(0))
        bases[3, n] = idle
        bases[4, n] = idle * idle
    for n in range(len(p)):
        line = max(levels[n] - servers + F(1), F(0))
        bases[5, n] = F(1) / (F(1) + line * line * F(1 / 4))
        bases[6, n] = F(1) / (F(1) + line * line * F(1 / 25))
        bases[7, n] = F(1) / (F(1) + line * F(1 / 12))
    for n in range(len(p)):
        z = (levels[n] - mean) * scale
        u = F(0.5) * z / np.sqrt(F(1) + z * z * F(1 / 9))
        bases[8, n], bases[9, n], bases[10, n], bases[11, n] = u, u * u, u * u * u, F(2) * u * scale
    return bases, levels, busy, mean, scale


@_fast
def _jump_laws(control: np.ndarray, bases: np.ndarray, busy: np.ndarray) -> np.ndarray:
    """The probability of each jump (row) from each level."""
    laws = np.zeros((JUMPS, len(busy)), F)
    for jump in range(JUMPS):
        for n in range(len(busy)):
            exponent = F(0)
            for basis in range(BASES):
                exponent += control[jump * BASES + basis] * bases[basis, n]
            laws[jump, n] = _exp(exponent)
    rise, length = control[ARRIVALS] / control[SERVERS], control[LENGTH] / control[SERVERS]
    up, down, total = rise + F(1e-9), np.zeros(len(busy), F), np.zeros(len(busy), F)
    _add(down, busy, length)
    _add(total, laws[REACH], F(1))
    for size in range(1, REACH + 1):
        ups, downs, share = laws[REACH + size], laws[REACH - size], F(1 / (size + 1))
        for n in range(len(busy)):
            ups[n] *= up
            downs[n] *= down[n]
            total[n] += ups[n] + downs[n]
            down[n] *= (busy[n] * length + F(0.5)) * share
        up *= (rise + F(0.5)) * share
    for jump in range(JUMPS):
        for n in range(len(busy)):
            laws[jump, n] /= total[n]
    return laws


@_fast
def _jump(p: np.ndarray, laws: np.ndarray, control: np.ndarray, out: np.ndarray) -> None:
    """One jump. What would pass either end stays at that end."""
    size = len(p)
    landed = np.zeros(size + 2 * REACH, F)
    for jump in range(1, JUMPS - 1):
        target, law = landed[jump:], laws[jump]
        for n in range(size):
            target[n] += law[n] * p[n]
    fall, rise, falling, rising = control[TAIL_DOWN], control[TAIL_UP], F(0), F(0)
    for n in range(size):
        m = size - 1 - n
        falling = fall * falling + (laws[0, m] * p[m] + F(1e-20))
        rising = rise * rising + (laws[JUMPS - 1, n] * p[n] + F(1e-20))
        landed[m] += (F(1) - fall) * falling
        landed[n + 2 * REACH] += (F(1) - rise) * rising
    for n in range(size):
        out[n] = landed[n + REACH] + F(1e-14)  # denormal numbers are slow
    out[0] += _sum(landed[:REACH]) + fall * falling
    out[-1] += _sum(landed[size + REACH :]) + rise * rising


@_fast
def _step(start: np.ndarray, control: np.ndarray) -> tuple:
    """p before and after each jump, then the shift that conserves customers, and what led to them."""
    p, servers = _reachable(start), int(control[SERVERS])
    bases, levels, busy, mean, scale = _bases(p, control[SERVERS])
    laws = _jump_laws(control, bases, busy)
    path = np.zeros((servers + 1, len(p)), F)
    _add(path[0], p, F(1))
    work = F(0)
    for jump in range(servers):
        _jump(path[jump], laws, control, path[jump + 1])
        work += (_dot(path[jump], busy) + _dot(path[jump + 1], busy)) * control[LENGTH] / F(2 * servers)
    gap = mean + control[ARRIVALS] + control[SURPLUS] - control[PACE] * work - _dot(path[-1], levels)
    return path, F(0.5) * np.tanh(F(2) * control[PULL] * gap), gap, work, laws, bases, levels, mean, scale


@_fast
def _advance(start: np.ndarray, control: np.ndarray, out: np.ndarray) -> None:
    """Write to `out`, which holds zeros, the distribution one step after `start`."""
    path, shift = _step(start, control)[:2]
    total = _sum(path[-1])
    moving, share = path[-1, 1:-1], abs(shift) / total
    _add(out, path[-1], F(1) / total)
    _add(out[1:], moving, -share)
    _add(out[2 if shift > 0 else 0 :], moving, share)


@_fast
def propagate(initial: np.ndarray, controls: np.ndarray) -> np.ndarray:
    """For each system, the distribution at time 0 and after every step. Levels come in multiples of 16."""
    systems, steps = controls.shape[:2]
    course = np.zeros((systems, steps + 1, initial.shape[1]), F)
    for system in range(systems):
        _add(course[system, 0], initial[system], F(1))
        for step in range(steps):
            _advance(course[system, step], controls[system, step], course[system, step + 1])
    return course


@_fast
def between_steps(course: np.ndarray, controls: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The distribution after `places` steps, for each place; part of a step has that part of its flows."""
    pmf, control = np.zeros((len(places), course.shape[1]), F), np.zeros(CONTROLS, F)
    for point in range(len(places)):
        done = int(places[point] + 1e-4)
        if places[point] - done < 1e-4:
            _add(pmf[point], course[done], F(1))
            continue
        for column in range(CONTROLS):
            flow = column in (SURPLUS, ARRIVALS, LENGTH)
            control[column] = controls[done, column] * (places[point] - done if flow else 1.0)
        _advance(course[done], control, pmf[point])
    return pmf


@_fast
def _jump_back(
    p: np.ndarray, laws: np.ndarray, control: np.ndarray, after: np.ndarray, d_laws: np.ndarray, d: np.ndarray
) -> np.ndarray:
    """The gradient for p from that for `_jump`'s result; adds those for the laws and the controls."""
    size = len(p)
    landed = np.empty(size + 2 * REACH, F)
    for n in range(len(landed)):
        landed[n] = after[min(max(n - REACH, 0), size - 1)]
    lows, highs = np.empty(size, F), np.empty(size, F)
    fall, rise, low, high = control[TAIL_DOWN], control[TAIL_UP], after[0], after[-1]
    d_low, d_high, d_fall, d_rise = F(0), F(0), F(0), F(0)
    for n in range(size):
        m = size - 1 - n
        d_low = fall * d_low + (low - landed[n] + F(1e-20))
        d_high = rise * d_high + (high - landed[m + 2 * REACH] + F(1e-20))
        lows[n] = low = fall * low + (F(1) - fall) * landed[n]
        highs[m] = high = rise * high + (F(1) - rise) * landed[m + 2 * REACH]
        d_fall += d_low * laws[0, n] * p[n]
        d_rise += d_high * laws[JUMPS - 1, m] * p[m]
    d[TAIL_DOWN] += d_fall
    d[TAIL_UP] += d_rise
    before = np.zeros(size, F)
    for jump in range(JUMPS):
        value = lows if jump == 0 else highs if jump == JUMPS - 1 else landed[jump : jump + size]
        law, d_law = laws[jump], d_laws[jump]
        for n in range(size):
            before[n] += law[n] * value[n]
            d_law[n] += p[n] * value[n]
    return before


@_fast
def _step_back(start: np.ndarray, control: np.ndarray, gradient: np.ndarray, d: np.ndarray) -> None:
    """Turn `gradient` from that for `_advance`'s result to that for `start`; write the controls' to `d`."""
    path, shift, gap, work, laws, bases, levels, mean, scale = _step(start, control)
    size, servers = len(levels), len(path) - 1
    after = gradient[:size] - _dot(path[-1], gradient)
    slope = np.zeros(size, F)
    _add(slope[1:-1], after[2 if shift > 0 else 1 :], F(1))
    _add(slope[1:-1], after[1 if shift > 0 else 0 :], F(-1))
    d_push = _dot(path[-1], slope) * (F(1) - F(4) * shift * shift)
    d_gap = d_push * control[PULL]
    d[PULL], d[SURPLUS], d[PACE] = d_push * gap, d_gap, -d_gap * work
    d_busy = np.minimum(levels, control[SERVERS]) * (
        -d_gap * control[PACE] * control[LENGTH] / F(2 * servers)
    )
    _add(after, slope, shift)
    _add(after, levels, -d_gap)
    d_laws = np.zeros_like(laws)
    for jump in range(servers - 1, -1, -1):
        after = _jump_back(path[jump], laws, control, after + d_busy, d_laws, d) + d_busy
    average = np.zeros(size, F)
    for jump in range(JUMPS):
        for n in range(size):
            average[n] += laws[jump, n] * d_laws[jump, n]
    for jump in range(JUMPS):
        for n in range(size):
            d_laws[jump, n] = laws[jump, n] * (d_laws[jump, n] - average[n])
    _add(d, (d_laws @ bases.T).ravel(), F(1))
    d_bases = control[:WEIGHTS].reshape(JUMPS, BASES).T @ d_laws
    d_mean, d_scale = d_gap, F(0)
    for n in range(size):
        u, z = bases[8, n], (levels[n] - mean) * scale
        d_u = d_bases[8, n] + u * (F(2) * d_bases[9, n] + F(3) * u * d_bases[10, n])
        stretch = F(1) + z * z * F(1 / 9)
        d_z = (d_u + F(2) * scale * d_bases[11, n]) * F(0.5) / (stretch * np.sqrt(stretch))
        d_mean -= d_z * scale
        d_scale += d_z * (levels[n] - mean) + F(2) * u * d_bases[11, n]
    d_variance = F(-0.5) * scale * scale * scale * d_scale
    for n in range(size):
        gradient[n] = after[n] + (d_mean + d_variance * (levels[n] - mean)) * (levels[n] - mean)
    gradient[size:] = gradient[size - 1]


@_fast
def propagate_back(course: np.ndarray, controls: np.ndarray, d_course: np.ndarray) -> np.ndarray:
    """The gradient for the controls, from the gradient for the distributions after each step."""
    d_controls = np.zeros_like(controls)
    for system in range(len(controls)):
        gradient = np.zeros(course.shape[2], F)
        for step in range(controls.shape[1] - 1, -1, -1):
            _add(gradient, d_course[system, step], F(1))
            _step_back(course[system, step], controls[system, step], gradient, d_controls[system, step])
    return d_controls
