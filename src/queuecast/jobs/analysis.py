"""What `analyze` returns: a report that can show itself."""

from collections.abc import Callable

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

    _as_process: "Callable[[], Report] | None" = None  # of a single line, which is then a lone station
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

    def write_model(self, path: PathLike) -> None:
        """Save the queueing network of the log as it was, as a file for `queuecast solve` and `staff`."""
        process = self._as_process() if self._as_process else self
        if process.by_station is None:
            raise QueuecastError(
                f"{path} was not written: that takes a log with waits and service times whose model passes "
                "its tests, and no --servers or --service"
            )
        if process.network is None:
            reason = next(text for text in process.warnings if NO_FILE in text)
            raise QueuecastError(f"{path} was not written. {reason}")
        ModelDocument(process.network).write(path)

    def __repr__(self) -> str:
        return "\n".join([summary_text(self), *(f"Warning: {warning}" for warning in self.warnings)])


def _table(make: Callable[[], pd.DataFrame] | None) -> pd.DataFrame:
    if make is None:
        raise QueuecastError("no arrivals were given to predict: pass them to analyze as `predict`")
    return make()
