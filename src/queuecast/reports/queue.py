"""Steady-state answers for people: as text with a small histogram, and as a figure."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from queuecast.distributions.base import Distribution
from queuecast.distributions.empirical import Empirical
from queuecast.model.queue import Queue
from queuecast.results.stationary import Result
from queuecast.units import number, percent, rate_text, time_text

_LEVELS = (0.5, 0.9, 0.99)
_BARS, _BAR_WIDTH = 12, 40
_METHODS = {"exact": "exact", "neural": "neural model", "simulate": "simulation"}


def method_text(method: str, error: float) -> str:
    return f"{_METHODS[method]} (expected SAE {error:.2g})" if error else _METHODS[method]


def law_text(law: Distribution, unit: str | None) -> str:
    family = "observed" if type(law) is Empirical else repr(law).split("(")[0]
    spread = "" if law.is_exponential or not law.scv else f", sd {time_text(law.mean * law.scv**0.5, unit)}"
    return f"{family}, mean {time_text(law.mean, unit)}{spread}"


def assumptions(queue: Queue, unit: str | None) -> dict[str, str]:
    """How the laws were read."""
    arrivals = f"{rate_text(queue.rate, unit)}; gaps {law_text(queue.arrival, unit)}"
    if queue.population is not None:
        arrivals = f"{queue.population:,} customers; time away {law_text(queue.arrival, unit)}"
    elif queue.batch_size is not None:
        arrivals += f"; {number(queue.batch_size.mean)} at a time"
    facts = {"Arrivals": arrivals, "Service": "; ".join(law_text(law, unit) for law in queue.services)}
    return facts | ({} if queue.patience is None else {"Patience": law_text(queue.patience, unit)})


def figures(queue: Queue, result: Result, unit: str | None, within: float | None) -> dict[str, str]:
    """The answer in words, by the name of each line."""

    def spread(mean: float, quantile: Callable[[float], float]) -> str:
        levels = (f"{level:.0%}: {time_text(quantile(level), unit)}" for level in _LEVELS)
        return "   ".join([f"mean {time_text(mean, unit)}", *levels])

    low, high = result.mean_wait_interval
    counts = "   ".join(f"{level:.0%}: {result.quantile(level):,}" for level in _LEVELS)
    interval = f"{time_text(low, unit)} to {time_text(high, unit)} (95% interval)"
    facts = {
        "Method": method_text(result.method, result.error),
        "Number in system": f"mean {number(result.mean)}   {counts}",
        "Time in system": spread(result.mean_time, result.time_quantile),
        "Wait in queue": spread(result.mean_wait, result.wait_quantile),
        "Mean wait": f"{time_text(low, unit)} exactly" if low == high else interval,
        "Have to wait": percent(result.p_wait),
    }
    if within is not None:
        facts["Service level"] = (
            f"{percent(result.service_level(within))} served within {time_text(within, unit)}"
        )
    if queue.patience is not None:
        facts["Abandon"] = percent(result.p_abandon)
    if queue.capacity is not None:
        facts["Turned away"] = f"{percent(result.p_block)}; the other figures are of those who are admitted"
    return facts | {
        "Utilisation": percent(result.utilisation),
        "Throughput": rate_text(result.throughput, unit),
    }


def summary(queue: Queue, result: Result, unit: str | None, within: float | None) -> dict[str, str]:
    servers = "unlimited" if queue.servers == math.inf else f"{queue.servers:,} at load {queue.load:.6g}"
    room = "" if queue.capacity is None else f", with room for {queue.capacity:,} customers in all"
    return assumptions(queue, unit) | {"Servers": servers + room} | figures(queue, result, unit, within)


def histogram_lines(result: Result) -> list[str]:
    bars, lines = histogram(result), ["Share of time by number in system"]
    scale, width = _BAR_WIDTH / max(bars.values()), max(map(len, bars))
    for label, share in bars.items():
        lines.append(f"  {label:>{width}} {percent(share):>6} {'█' * round(share * scale)}".rstrip())
    return lines


def histogram(result: Result) -> dict[str, float]:
    """Bars of equal width over the bulk of the pmf, and one for whatever lies on either side."""
    low, high = result.quantile(0.002), result.quantile(0.99)
    width = math.ceil((high - low + 1) / _BARS)
    low = 0 if low <= width else low
    bars = {f"<{low}": float(result.pmf[:low].sum())} if low else {}
    for start in range(low, high + 1, width):
        end = start + width
        bars[f"{start}-{end - 1}" if width > 1 else str(start)] = float(result.pmf[start:end].sum())
    if end < len(result.pmf):
        bars[f"{end}+"] = float(result.pmf[end:].sum())
    return bars


def plot_result(queue: Queue, result: Result, path: Path) -> None:
    """The number in the system beside the tail of the wait."""
    from queuecast.figures import COLOURS, new_figure, save_figure

    figure, (left, right) = new_figure(1, 2)
    low, high = result.quantile(1e-4), min(result.quantile(0.999) + 2, len(result.pmf))
    left.stairs(result.pmf[low:high], np.arange(low, high + 1) - 0.5, fill=True, alpha=0.8)
    left.axvline(result.mean, color=COLOURS[1], label=f"mean {number(result.mean)}")
    left.xaxis.get_major_locator().set_params(integer=True)
    left.set(xlabel="Number in system", ylabel="Share of time")
    longest = result.wait_quantile(min(1 - result.p_wait / 100, 1 - 1e-12)) or queue.services[0].mean
    times = np.linspace(0, longest, 200)
    right.plot(times, [result.p_wait_over(time) for time in times])
    right.axvline(result.mean_wait, color=COLOURS[1], label=f"mean {number(result.mean_wait)}")
    right.set(xlabel="Time in queue", ylabel="Share who wait longer", ylim=(0, None))
    left.legend(frameon=False)
    right.legend(frameon=False)
    figure.suptitle(f"{queue.servers:,} server(s) at load {queue.load:.4g}, method {result.method}")
    save_figure(figure, path)
