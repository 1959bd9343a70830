"""HTML in which users' text stays text."""

from collections.abc import Sequence
from html import escape
from importlib.resources import files

import jinja2


def table_html(rows: Sequence[Sequence[str]]) -> str:
    """The first row is the header, and each other row begins with its own heading."""
    head = "".join(f'<th scope="col">{escape(cell)}</th>' for cell in rows[0])
    lines = [f"<table>\n<thead><tr>{head}</tr></thead>\n<tbody>"]
    for title, *cells in rows[1:]:
        figures = "".join(f"<td>{escape(cell)}</td>" for cell in cells)
        lines.append(f'<tr><th scope="row">{escape(title)}</th>{figures}</tr>')
    return "\n".join([*lines, "</tbody>\n</table>"])


def render_page(package: str, **values: object) -> str:
    """Fill in the package's page.html, which may call `table_html` and include our other templates."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("queuecast", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    template = environment.from_string(files(package).joinpath("page.html").read_text("utf-8"))
    return template.render(table_html=table_html, **values)
