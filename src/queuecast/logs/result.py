"""What `analyze` returns: a report that can show itself."""

from queuecast.files import PathLike
from queuecast.logs.modelling.report import Report
from queuecast.logs.presenting.summary import summary_text


class Analysis(Report):
    """The findings of `analyze`. Its attributes are the keys of `to_dict()`, and `Report` describes them."""

    def write_html(self, path: PathLike) -> None:
        """Save the report as one self-contained page."""
        from queuecast.logs.presenting.page import write_page  # matplotlib is slow to import

        write_page(self, path)

    def __repr__(self) -> str:
        return "\n".join([summary_text(self), *(f"Warning: {warning}" for warning in self.warnings)])
