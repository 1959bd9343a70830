"""Two-moment approximations of the GI/GI/c mean wait, over arrays.

Each takes the load per server ρ in (0, 1), the number of servers c, and the squared coefficients of variation
a and s of inter-arrival and service times. Each returns the mean wait in mean inter-arrival times, which by
Little's law is also the mean queue length; the mean number in the system is that plus cρ.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from queuecast.engines.exact import erlang

Array = np.ndarray
Formula = Callable[[ArrayLike, ArrayLike, ArrayLike, ArrayLike], Array]


def _arrays(*values: ArrayLike) -> tuple[Array, ...]:
    return tuple(np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in values)))


def _divide(top: Array, bottom: Array) -> Array:
    """The quotient, and 0 where `bottom` is 0: that is D/D/c, where nobody waits."""
    return np.divide(top, bottom, out=np.zeros(np.shape(top)), where=bottom != 0)


def mmc_wait(load: ArrayLike, servers: ArrayLike, arrival_scv: ArrayLike, service_scv: ArrayLike) -> Array:
    """The M/M/c wait W₀, whatever the variability."""
    rho, c, _, _ = _arrays(load, servers, arrival_scv, service_scv)
    return erlang.erlang_c(c, rho * c) * rho / (1 - rho)


def allen_cunneen(
    load: ArrayLike, servers: ArrayLike, arrival_scv: ArrayLike, service_scv: ArrayLike
) -> Array:
    """W₀ (a + s) / 2."""
    rho, c, a, s = _arrays(load, servers, arrival_scv, service_scv)
    return mmc_wait(rho, c, a, s) * (a + s) / 2


def kraemer_langenbach_belz(
    load: ArrayLike, servers: ArrayLike, arrival_scv: ArrayLike, service_scv: ArrayLike
) -> Array:
    """Allen-Cunneen with Krämer and Langenbach-Belz's correction for arrivals that are not Poisson."""
    rho, c, a, s = _arrays(load, servers, arrival_scv, service_scv)
    smooth = _divide(2 * (1 - rho) * (1 - a) ** 2, 3 * rho * (a + s))
    bursty = _divide((1 - rho) * (a - 1), a + 4 * s)
    return allen_cunneen(rho, c, a, s) * np.exp(-np.where(a <= 1, smooth, bursty))


def marchal(load: ArrayLike, servers: ArrayLike, arrival_scv: ArrayLike, service_scv: ArrayLike) -> Array:
    """W₀ (1 + s)(a + ρ²s) / (2(1 + ρ²s)): Marchal's single-server factor, applied to the M/M/c wait."""
    rho, c, a, s = _arrays(load, servers, arrival_scv, service_scv)
    return mmc_wait(rho, c, a, s) * (1 + s) * (a + rho**2 * s) / (2 * (1 + rho**2 * s))


def whitt(load: ArrayLike, servers: ArrayLike, arrival_scv: ArrayLike, service_scv: ArrayLike) -> Array:
    """Allen-Cunneen times Whitt's (1993) factor, which interpolates between M/D/c (φ₁) and D/M/c (φ₃)."""
    rho, c, a, s = _arrays(load, servers, arrival_scv, service_scv)
    gamma = np.minimum(0.24, (1 - rho) * (c - 1) * (np.sqrt(4 + 5 * c) - 2) / (16 * c * rho))
    phi1 = 1 + gamma
    phi3 = (1 - 4 * gamma) * np.exp(-2 * (1 - rho) / (3 * rho))
    psi = np.minimum(1.0, (phi1 + phi3) / 2) ** np.maximum(2 - a - s, 0.0)
    factor = np.where(
        a >= s,
        _divide(4 * (a - s) * phi1 + s * psi, 4 * a - 3 * s),
        _divide((s - a) * phi3 + (s + 3 * a) * psi, 2 * (a + s)),
    )
    return allen_cunneen(rho, c, a, s) * factor


MEAN_WAIT: dict[str, Formula] = {
    "Whitt": whitt,
    "Marchal": marchal,
    "Krämer and Langenbach-Belz": kraemer_langenbach_belz,
    "Allen-Cunneen": allen_cunneen,
    "Erlang C": mmc_wait,
}
