"""The Markov chain of a set of phase-type servers, for each number of them that is busy.

Servers with the same law are interchangeable, so a state only counts how many of them are in each phase.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from queuecast.distributions.phase_type import PhaseType
from queuecast.engines.exact.tails import Array


class Group(NamedTuple):
    """Interchangeable servers."""

    law: PhaseType
    servers: int


def group_servers(laws: Sequence[PhaseType], servers: int) -> list[Group]:
    """Groups for one law that all `servers` share, or for one law per server."""
    if len(laws) == 1:
        return [Group(laws[0], servers)]
    keys = [(law.alpha.tobytes(), law.S.tobytes()) for law in laws]
    by_key = dict(zip(keys, laws, strict=True))
    return [Group(by_key[key], count) for key, count in Counter(keys).items()]


def state_counts(groups: Sequence[Group], limit: int) -> Array | None:
    """The number of states with 0, 1, ..., c servers busy, or None if one of them passes `limit`."""
    counts = np.ones(1)
    for law, servers in groups:
        phases = len(law.alpha)
        if math.comb(servers + phases - 1, servers) > limit:
            return None
        counts = np.convolve(counts, [math.comb(busy + phases - 1, busy) for busy in range(servers + 1)])
        if counts.max() > limit:
            return None
    return counts


class ServerChain:
    """Transition matrices between server states. An arrival picks one of the idle servers at random.

    Phases are numbered across groups. A state is a map from phase to count, and is looked up by the integer
    that has those counts as its digits in base c + 1, so that moving a server is an addition.
    """

    def __init__(self, groups: Sequence[Group]) -> None:
        self.servers = sum(group.servers for group in groups)
        self._groups = groups
        self._offsets = np.cumsum([0] + [len(group.law.alpha) for group in groups]).tolist()
        self._digits = [(self.servers + 1) ** phase for phase in range(self._offsets[-1])]
        self._exits = np.concatenate([np.maximum(-group.law.S.sum(axis=1), 0.0) for group in groups])
        self._group_of = [index for index, group in enumerate(groups) for _ in group.law.alpha]
        self._jumps = [
            [(offset + int(target), float(row[target])) for target in np.flatnonzero(row)]
            for group, offset in zip(groups, self._offsets, strict=False)
            for row in group.law.S
        ]
        self._states: list[dict[int, dict[int, int]]] = [{0: {}}]
        for _ in range(self.servers):
            self._states.append(self._one_more(self._states[-1]))

    def moves(self, busy: int) -> Array:
        """Rates of phase changes among `busy` servers; the diagonal also counts their completions."""
        index = self._index(busy)
        rates = np.zeros((len(index), len(index)))
        for row, (key, state) in enumerate(self._states[busy].items()):
            for phase, count in state.items():
                for target, rate in self._jumps[phase]:
                    rates[row, index[key - self._digits[phase] + self._digits[target]]] += count * rate
        return rates

    def completions(self, busy: int) -> Array:
        """Rates from states with `busy` servers at work to states with one fewer."""
        index = self._index(busy - 1)
        rates = np.zeros((len(self._states[busy]), len(index)))
        for row, (key, state) in enumerate(self._states[busy].items()):
            for phase, count in state.items():
                rates[row, index[key - self._digits[phase]]] += count * self._exits[phase]
        return rates

    def starts(self, busy: int) -> Array:
        """Probabilities from states with `busy` servers at work to those after one more has started."""
        index = self._index(busy + 1)
        chances = np.zeros((len(self._states[busy]), len(index)))
        for row, (key, state) in enumerate(self._states[busy].items()):
            for phase, chance in self._openings(state):
                chances[row, index[key + self._digits[phase]]] += chance / (self.servers - busy)
        return chances

    def _index(self, busy: int) -> dict[int, int]:
        return {key: position for position, key in enumerate(self._states[busy])}

    def _openings(self, state: dict[int, int]) -> list[tuple[int, float]]:
        """Each phase of a group with idle servers, and their number times its initial probability."""
        idle = [group.servers for group in self._groups]
        for phase, count in state.items():
            idle[self._group_of[phase]] -= count
        return [
            (offset + phase, free * chance)
            for group, offset, free in zip(self._groups, self._offsets, idle, strict=False)
            if free
            for phase, chance in enumerate(group.law.alpha.tolist())
        ]

    def _one_more(self, states: dict[int, dict[int, int]]) -> dict[int, dict[int, int]]:
        return {
            key + self._digits[phase]: {**state, phase: state.get(phase, 0) + 1}
            for key, state in states.items()
            for phase, _ in self._openings(state)
        }
