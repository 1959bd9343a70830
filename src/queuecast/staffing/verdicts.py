"""Whether a queue meets a target, answered no more precisely than it takes to tell."""

from dataclasses import dataclass

from queuecast.files import PathLike
from queuecast.model.queue import Queue
from queuecast.results.stationary import Result
from queuecast.solving.stationary import solve_without_simulating
from queuecast.staffing.targets import Target

_LEAST_DOUBT = 0.02  # of an estimated figure, since shares are known somewhat less well than the mean wait
_NOTABLE_LOSS = 0.05


@dataclass(frozen=True)
class Judge:
    target: Target
    method: str
    seed: int | None
    models: PathLike | None

    def answer(self, queue: Queue, careful: bool = True) -> Result:
        """As `solve`, but with a rough simulation unless, being `careful`, that leaves the verdict open."""
        (result,) = solve_without_simulating([queue], self.method, self.models)
        if result is not None:
            return result
        from queuecast.engines.simulation.stationary import FULL, ROUGH  # numba is slow to import
        from queuecast.solving.simulated import simulate_with

        result = simulate_with(queue, ROUGH, self.seed)
        return simulate_with(queue, FULL, self.seed) if careful and self.is_close(result, 2) else result

    def is_close(self, result: Result, caution: float = 1.0) -> bool:
        """Whether the verdict would turn if the figures were off by as much as the mean wait's interval."""
        (low, high), mean = result.mean_wait_interval, result.mean_wait
        if result.method == "exact" and not result.error:
            return False
        lower, higher = (low / mean, high / mean) if mean else (1.0, 1.0)
        lower, higher = min(lower, 1 - _LEAST_DOUBT) ** caution, max(higher, 1 + _LEAST_DOUBT) ** caution
        strains = self.target.strains(result)
        certain = strains.pop("utilisation", 0.0)
        doubtful = max(strains.values(), default=0.0)
        return bool(certain <= 1 and doubtful * lower <= 1 < doubtful * higher)

    def loss_warnings(self, result: Result) -> list[str]:
        """Tell of customers who are lost without the target's noticing."""
        target, warnings = self.target, []
        counted = target.abandon is not None or target.answered or target.time_share is not None
        if not counted and result.p_abandon > _NOTABLE_LOSS:
            warnings.append(
                f"{result.p_abandon:.0%} of customers abandon, and their short waits count towards the "
                "target. To limit that, add a target such as 'abandonment under 5%'."
            )
        if target.block is None and result.p_block > _NOTABLE_LOSS:
            warnings.append(
                f"{result.p_block:.0%} of arrivals are turned away, and the target counts only the others. "
                "To limit that, add a target such as 'blocking under 1%'."
            )
        return warnings
