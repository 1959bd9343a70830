"""From a question to the blocks of its answer, or to a message that names the page's own controls."""

from collections.abc import Callable
from functools import partial

from queuecast.app import calculator, log, model, plan
from queuecast.app.blocks import Block, Blocks
from queuecast.app.question import FieldError, Question
from queuecast.errors import QueuecastError

# A view's name asks for its answer, and a button's name for what that does.
_ACTIONS: dict[str, Callable[[Question], Blocks]] = {
    "Calculator": calculator.answer,
    "Log": log.answer,
    "save-log-model": log.save_model,
    "open-log-model": partial(log.save_model, view="Model"),
    "Plan": plan.answer,
    "open-shifts": plan.open_shifts,
    "save-shifts": plan.save_shifts,
    "Model": model.answer,
    "open-model": model.open_model,
    "save-model": model.save_model,
}


def answer(action: str, question: Question) -> Blocks:
    for block in _blocks(action, question):
        if question.readings:
            yield {"kind": "readings", "readings": question.readings}
            question.readings = {}
        yield block | ({"texts": list(map(question.worded, block["texts"]))} if "texts" in block else {})


def _blocks(action: str, question: Question) -> Blocks:
    try:
        yield from _ACTIONS[action](question)
    except QueuecastError as error:
        yield _error(error)


def _error(error: QueuecastError) -> Block:
    place = {"field": error.name, **error.details} if isinstance(error, FieldError) else {}
    return {"kind": "error", "texts": [str(error)], **place}
