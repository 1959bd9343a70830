"""`queuecast app`."""

from typing import Annotated

import typer

from queuecast.cli.interrupts import raise_on_interrupt
from queuecast.errors import require_extra

EXAMPLE = "app --port 8600"
SERVES = True  # it runs until Ctrl-C, which its server handles, and shows its progress in the page


def command(
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Default: 8501, or any that is free.")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Open a calculator, logs, shift plans and queueing networks in a browser, on this computer alone."""
    for module in ("starlette", "uvicorn", "python_multipart"):
        require_extra(module, "app")
    from queuecast.app.server import serve

    raise_on_interrupt()
    serve(port, open_browser=not no_browser)
