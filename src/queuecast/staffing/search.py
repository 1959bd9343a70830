"""The searches for servers. Each moves all periods at once, so that one simulation tries a step in each."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from queuecast.errors import QueuecastError
from queuecast.limits import MAX_SERVERS

Misses = Callable[[np.ndarray], ArrayLike]  # from a candidate to the periods that miss the target
_APART = 3  # periods this far apart are lowered in one trial
_OVERSHOOT = 3  # a step up is at most a third of all the steps before it


class TooManyServers(QueuecastError):
    """No candidate within the limit on servers meets the target."""


def checked_servers(servers: np.ndarray) -> np.ndarray:
    if servers.max() > MAX_SERVERS:
        raise TooManyServers(
            f"period {servers.argmax() + 1} needs more than {MAX_SERVERS:,} servers, which is the limit: "
            "check that the service time is in the schedule's time unit"
        )
    return servers.astype(int)


def fewest(
    misses: Misses, guess: ArrayLike, least: ArrayLike, most: int = MAX_SERVERS, stride: int = 1
) -> np.ndarray:
    """The least whole numbers that do not miss, if more never hurt; `most` + 1 where even `most` does.

    It takes doubling steps from `guess`, and then bisects. Each number must decide its own verdict.
    """
    trial = np.clip(guess, least, most)
    fails, passes = np.full_like(trial, least) - 1, np.full_like(trial, most + 1)
    while (unsettled := passes - fails > 1).any():
        short = np.asarray(misses(np.where(unsettled, trial, np.minimum(passes, most))))
        fails, passes = np.where(unsettled & short, trial, fails), np.where(unsettled & ~short, trial, passes)
        trial, stride = np.where(short, trial + stride, trial - stride), 2 * stride
        trial = np.where((fails < trial) & (trial < passes), trial, (fails + passes) // 2)
    return passes


def raised(misses: Misses, start: np.ndarray, stride: np.ndarray | int = 1) -> np.ndarray:
    """Add servers wherever the target is missed, in longer steps as the misses go on."""
    servers = start
    while (short := np.asarray(misses(servers))).any():
        servers = checked_servers(servers + short * np.maximum(stride, (servers - start) // _OVERSHOOT))
    return servers


def lowered(
    misses: Misses,
    servers: np.ndarray,
    stride: np.ndarray,
    least: np.ndarray,
    batches: np.ndarray,
    periods: np.ndarray,
) -> np.ndarray:
    """Take servers from a candidate that meets the target, until no entry can spare one.

    A trial lowers all entries of one of the `batches`, which lie in different `periods`. Each miss is blamed
    on the nearest, whose cut is undone and whose stride is halved. Until then, each cut doubles it.
    """
    growing = np.ones(len(servers), bool)
    while (stride := np.minimum(stride, servers - least)).any():
        for batch in np.unique(batches):
            cut = np.where(batches == batch, stride, 0)
            while cut.any() and (short := np.flatnonzero(misses(servers - cut))).size:
                tried = np.flatnonzero(cut)
                blamed = tried[np.abs(short[:, None] - periods[tried]).argmin(axis=1)]
                cut[blamed], growing[blamed] = 0, False
                stride[blamed] //= 2
            servers = servers - cut
            stride[growing & (cut > 0)] *= 2
    return servers


def leanest(
    misses: Misses, start: np.ndarray, least: np.ndarray, load: np.ndarray | float = 0.0
) -> np.ndarray:
    """From any servers by period, ones with which no period misses and none can spare a server.

    The first steps are longer where the offered `load` is high.
    """
    periods = np.arange(len(start))
    stride = np.full(len(start), np.maximum(np.sqrt(load) // 4, 1), int)
    return lowered(misses, raised(misses, start, stride), stride, least, periods % _APART, periods)


def square_root_staffing(load: np.ndarray | float, safety: float) -> np.ndarray:
    """The offered load, and `safety` times its root on top (Halfin and Whitt, 1981)."""
    return np.asarray(np.ceil(load + np.sqrt(load) * safety), int)
