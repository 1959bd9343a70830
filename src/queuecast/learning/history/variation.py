"""How far a day's volumes stray from their forecast, beyond the noise of Poisson arrivals."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

_WIDEST = 4.5  # standard deviations, so that the far tail of few days' t law stays within reason


@dataclass(frozen=True, eq=False)
class Variation:
    """A day's volumes are the means, times a factor for the day, times a factor for each period.

    The day's factor has median 1, and its logarithm is `day_spread` times a t variable with `freedom` degrees
    of freedom; but on a share `surge_share` of days it is one of the `surges` that the history held. The
    logarithms of the periods' factors are normal with deviation `period_spread`, and each has the correlation
    `persistence` with the one before. Both spreads are given by period, and `days` numbers each period's day.
    """

    days: np.ndarray
    day_spread: np.ndarray
    freedom: float
    surges: np.ndarray
    surge_share: float
    period_spread: np.ndarray
    persistence: float

    @property
    def spread(self) -> np.ndarray:
        return np.asarray(np.hypot(self.day_spread, self.period_spread))

    def taking(self, periods: np.ndarray) -> "Variation":
        spreads = {"day_spread": self.day_spread[periods], "period_spread": self.period_spread[periods]}
        return replace(self, days=self.days[periods], **spreads)

    def draw(self, runs: int, rng: np.random.Generator, levels: tuple[float, float] = (0, 1)) -> np.ndarray:
        """Factors by run and period. Each day's are spread evenly over the quantiles between two `levels`."""
        even = levels[0] + (levels[1] - levels[0]) * (np.arange(runs) + 0.5) / runs
        quantiles = rng.permuted(np.tile(even, (self.days.max() + 1, 1)), axis=1).T[:, self.days]
        usual = quantiles / (1 - self.surge_share)
        scores = stdtrit(self.freedom, np.minimum(usual, 1 - 1e-9)).clip(-_WIDEST, _WIDEST)
        factors = np.exp(self.day_spread * scores)
        if len(self.surges):
            rank = (quantiles - 1 + self.surge_share) / self.surge_share * len(self.surges)
            surges = np.sort(self.surges)[rank.astype(int).clip(0, len(self.surges) - 1)]
            factors = np.where(usual < 1, factors, np.maximum(surges, factors))
        noise = rng.standard_normal(factors.shape)
        for period in range(1, noise.shape[1]):
            fresh = np.sqrt(1 - self.persistence**2) * noise[:, period]
            noise[:, period] = self.persistence * noise[:, period - 1] + fresh
        return np.asarray(factors * np.exp(self.period_spread * noise - self.period_spread**2 / 2))
