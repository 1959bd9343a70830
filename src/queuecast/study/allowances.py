"""How long a training may take, and into how many jobs it is cut to stay within the limit."""

import math

from queuecast.study.model_settings import Search, Training

START_MINUTES = 10  # to start a job, read its data and export its model
_STEPS_A_MINUTE = 1200  # generous: a step on 512 rows of width 128 takes well under 50 ms on one core
_PAPER_SLOWDOWN = 4
_LONG_MINUTES = 600  # a longer training gets several threads
_LONG_THREADS = 4


def work_minutes(settings: Training, search: Search | None = None) -> float:
    """The allowance for the steps. With `search`, it is for the slowest settings that the search may try."""
    if search is None:
        return _minutes(settings, settings.steps, settings.batch_size, settings.width, settings.depth)
    examples, width, depth = settings.steps * settings.batch_size, max(search.widths), max(search.depths)
    return max(_minutes(settings, examples / batch, batch, width, depth) for batch in search.batch_sizes)


def _minutes(settings: Training, steps: float, batch_size: int, width: int, depth: int) -> float:
    size = max(batch_size / 512, 1) * max(width / 128, 1) ** 2 * max(depth / 3, 1)
    return steps * size * (_PAPER_SLOWDOWN if settings.architecture == "paper" else 1) / _STEPS_A_MINUTE


def job_count(minutes: float, limit: float) -> int:
    """The fewest jobs of at most `limit` minutes that do so many minutes of work between them."""
    return math.ceil(minutes / (limit - min(START_MINUTES, limit / 2)))


def threads(settings: Training, device: str) -> int:
    return _LONG_THREADS if device == "cpu" and START_MINUTES + work_minutes(settings) > _LONG_MINUTES else 1
