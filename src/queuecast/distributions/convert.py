"""From whatever a user passes as a distribution to a law."""

import reprlib

from queuecast.distributions.base import Distribution
from queuecast.distributions.text import parse_distribution
from queuecast.errors import QueuecastError


def as_distribution(law: object, unit: str = "s") -> Distribution:
    """Times that text writes with a unit are converted to `unit`."""
    if isinstance(law, Distribution):
        return law
    if isinstance(law, str):
        return parse_distribution(law, unit)
    if getattr(law, "numargs", None) == 0 and callable(law):  # such as rv_histogram, which has no parameters
        law = law()
    if hasattr(law, "dist") and hasattr(law, "rvs"):
        from queuecast.distributions.frozen import from_scipy  # scipy.stats is slow to import

        return from_scipy(law)
    raise QueuecastError(
        f"{reprlib.repr(law)} is not a distribution: pass text such as 'exponential(mean=1)', a frozen "
        "scipy.stats distribution, qc.PhaseType, qc.Empirical(samples) or qc.Moments([m1, m2, ...])"
    )
