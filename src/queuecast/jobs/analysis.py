"""What `analyze` returns: a report that can show itself."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from queuecast.errors import QueuecastError
from queuecast.files import PathLike, write_text
from queuecast.learning.logs.process.cautions import NO_FILE
from queuecast.reading.operations.document import ModelDocument
from queuecast.reading.tables.writer import write_csv
from queuecast.reports.logs.report import Report
from queuecast.reports.logs.summary import summary_text


class Analysis(Report):
    """The findings of `analyze`. Its attributes are the keys of `to_dict()`, and `Report` describes them."""

    _model_file: Callable[[], tuple[dict[str, Any], str]] | None = None  # a line's, with how close it is
    _predictions: Callable[[], pd.DataFrame] | None = None
    _records: Callable[[], pd.DataFrame] | None = None

    @property
    def predictions(self) -> pd.DataFrame:
        """The rows of `predict`, with `mean_wait`, `mean_wait_served`, `mean_time` and `p_abandon`."""
        return _table(self._predictions)

    @property
    def records(self) -> pd.DataFrame:
        """One simulated run of the arrivals of `predict`, as a log."""
        return _table(self._records)

    def write_predictions(self, path: PathLike) -> None:
        """Save `predictions` as a CSV file."""
        write_csv(path, self.predictions)

    def write_records(self, path: PathLike) -> None:
        """Save `records` as a CSV file."""
        write_csv(path, self.records)

    def write_html(self, path: PathLike) -> None:
        """Save the report as one self-contained page."""
        from queuecast.reports.logs.page import page_text  # matplotlib is slow to import

        write_text(path, page_text(self))

    @property
    def has_model(self) -> bool:
        """Whether `write_model` has anything to write."""
        return self.network is not None or self._model_file is not None

    def write_model(self, path: PathLike) -> str:
        """Save the model of the log as it was, as a file for `queuecast solve` and `staff`.

        Returns the note that heads the file, which says how close it is, and whether it is only a draft.
        """
        if self._model_file is not None:
            content, note = self._model_file()
        elif self.network is not None:
            content, note = self.network, f"DRAFT: {self.draft}" if self.draft else ""
        else:
            reason = next((text for text in self.warnings if NO_FILE in text), self.next_step)
            problem = f"{path} was not written: that takes a log with waits and service times."
            raise QueuecastError(f"{problem} {reason}" if reason else problem)
        ModelDocument(content).write(path, note)
        return note

    def __repr__(self) -> str:
        return "\n".join([summary_text(self), *(f"Warning: {warning}" for warning in self.warnings)])


def _table(make: Callable[[], pd.DataFrame] | None) -> pd.DataFrame:
    if make is None:
        raise QueuecastError("no arrivals were given to predict: pass them to analyze as `predict`")
    return make()
