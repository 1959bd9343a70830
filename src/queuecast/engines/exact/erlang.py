"""What Erlang's formulas make of a queue: every time exponential, with its own mean."""

from queuecast.distributions.named import exponential
from queuecast.model.queue import Queue


def erlang_twin(queue: Queue) -> Queue:
    patience = queue.patience and exponential(queue.patience.mean)
    gaps, service = exponential(queue.arrival.mean), exponential(queue.service.mean)
    return queue.changed(arrival=gaps, service=service, patience=patience)


def erlang_name(queue: Queue) -> str:
    """The usual name of the twin's model."""
    if not queue.has_line:
        return "Erlang B"
    if queue.capacity is not None:
        return "M/M/c/K" if queue.patience is None else "M/M/c/K+M"
    return "Erlang C" if queue.patience is None else "Erlang A"
