"""The rest of a day's forecast, revised by the volumes so far."""

from dataclasses import replace

import numpy as np

from queuecast.errors import QueuecastError
from queuecast.learning.history.volumes import Volumes
from queuecast.reading.schedules.dates import date_text


def rest_of_day(volumes: Volumes, calls: np.ndarray) -> Volumes:
    """`volumes` is the forecast for one date, and `calls` are by slot, with NaN where not yet known.

    The logarithms of the volumes over their forecasts are taken as normal, with the forecast's own spreads,
    and those to come are conditioned on those that are known.
    """
    slots, now = np.arange(len(calls)), np.flatnonzero(~np.isnan(calls))[-1] + 1
    if not len(volumes.dates) or not volumes.calls[0, now:].any():
        raise QueuecastError(
            "the history's last day is over, or one that is usually closed: to plan the rest of a day, end "
            "the file with that day's intervals so far"
        )
    means, variation = volumes.calls[0], volumes.variation
    known, day = ~np.isnan(calls) & (means > 0), variation.day_spread[0] ** 2
    lasting = variation.persistence ** np.abs(slots[:, None] - slots)
    covariance = (day + np.outer(variation.period_spread, variation.period_spread) * lasting)[:, known]
    inverse = np.linalg.inv(covariance[known] + np.diag(1 / means[known]))
    ratio = max(calls[known].sum(), 0.5) / max(means[known].sum(), 0.5)
    # The logarithm is made linear around the day's ratio so far, since an interval may have no calls.
    errors = np.log(ratio) + calls[known] / (ratio * means[known]) - 1
    revised = means * np.exp(covariance @ inverse @ errors) * (slots >= now)
    spread = np.full(len(slots), np.sqrt(max(day - day**2 * inverse.sum(), 0)))
    said = (
        f"{date_text(volumes.dates[0])} has had {np.nansum(calls):,.0f} so far, {ratio - 1:+.0%} on its "
        f"forecast. {revised.sum():,.0f} more are expected, {revised.sum() / means[now:].sum() - 1:+.0%}"
    )
    return replace(
        volumes,
        calls=revised[None],
        listed=volumes.listed & (slots >= now),
        variation=replace(variation, day_spread=spread, surges=np.zeros(0), surge_share=0.0),
        learned=volumes.learned | {"Today": said},
    )
