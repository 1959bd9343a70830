"""A station model's errors on each queue of a test shard, beside those of Erlang's formulas."""

import numpy as np
import pandas as pd

from queuecast.engines.exact.erlang import erlang_name, erlang_twin
from queuecast.engines.exact.stationary import solve_exact
from queuecast.engines.neural.models import Model
from queuecast.engines.neural.station.answers import station_verdicts
from queuecast.files import Arrays
from queuecast.model.queue import Queue
from queuecast.results.stationary import Result
from queuecast.study.station.labelling import label_times
from queuecast.study.station.sampling import stored_queues
from queuecast.study.stationary.preprocessing import law_arrays, law_features
from queuecast.study.stationary.scores import count_errors, wait_errors

ERLANG = "erlang "  # starts the name of each of the formulas' scores


def score_model(model: Model, sample: Arrays, labels: Arrays) -> pd.DataFrame:
    """`passed` says that the answer passed its checks, and `covered` that its interval holds the label."""
    queues = stored_queues(sample)
    verdicts = station_verdicts(model, queues, law_features(law_arrays(sample, labels), model.moments))
    results = [verdict.result for verdict in verdicts if verdict.result is not None]
    textbook = _errors([solve_exact(erlang_twin(queue)) for queue in queues], queues, labels)
    low, high = np.array([result.mean_wait_interval for result in results]).T
    wait, slack = labels["mean_wait"], labels["wait_noise"]
    columns = {
        "load": sample["setting"][:, 0],
        "servers": sample["setting"][:, 1].astype(int),
        "formula": [erlang_name(queue) for queue in queues],
        "passed": [verdict.failed_check is None for verdict in verdicts],
        "covered": np.where(wait > 0, (low - slack <= wait) & (wait <= high + slack), np.nan),
    }
    return pd.DataFrame(
        columns | _errors(results, queues, labels) | {ERLANG + name: row for name, row in textbook.items()}
    )


def _errors(results: list[Result], queues: list[Queue], labels: Arrays) -> Arrays:
    """Abandonment and blocking are scored only where the label has some."""
    times = np.array([label_times(queue.load) for queue in queues])
    errors = count_errors([result.pmf for result in results], labels) | wait_errors(results, labels, times)
    for name in ("p_abandon", "p_block"):
        misses = np.abs([getattr(result, name) for result in results] - labels[name])
        errors[f"{name}_error"] = np.where(labels[name] > 0, misses, np.nan)
    return errors
