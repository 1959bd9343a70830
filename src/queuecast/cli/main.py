"""The `queuecast` command. Only the module of the command that was asked for is imported."""

import atexit
import gc
import sys
from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from typing import Annotated

import typer

from queuecast import __version__
from queuecast.cli.guards import guarded, write_utf8
from queuecast.errors import QueuecastError

COMMANDS = ("solve", "forecast", "staff", "optimize", "analyze", "app", "fit-rate", "service-model", "init")
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Queue lengths, waits and staffing for general and time-varying arrivals and service."""
    if version or context.invoked_subcommand is None:
        typer.echo(f"queuecast {__version__}" if version else context.get_help())
        raise typer.Exit


def _summary(command: Callable[..., None]) -> str:
    """The whole first paragraph, which the list of commands would otherwise cut short."""
    return " ".join((command.__doc__ or "").partition("\n\n")[0].split())


def _application(names: Iterable[str]) -> typer.Typer:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback(invoke_without_command=True)(_root)
    for name in names:
        module = import_module(f"queuecast.cli.{name.replace('-', '_')}")
        command, example = module.command, f"\b\nExample:\n  queuecast {module.EXAMPLE}"  # \b keeps the lines
        if isinstance(command, typer.Typer):
            group = typer.Typer(
                help=command.info.help, no_args_is_help=True, rich_markup_mode=None, epilog=example
            )
            for part in command.registered_commands:
                assert part.callback
                group.command(part.name, short_help=_summary(part.callback))(guarded(part.callback))
            app.add_typer(group, name=name, short_help=command.info.help)
        else:
            run = command if getattr(module, "SERVES", False) else guarded(command)
            app.command(name, short_help=_summary(command), epilog=example)(run)
    return app


def _spare_the_collector() -> None:
    """A command's process is short, and would spend a good part of it searching its imports for garbage."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit: with 2, after one message on standard error, if the input is bad."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    write_utf8()
    if arguments is None:
        _spare_the_collector()
    try:
        _application(words[:1] if words and words[0] in COMMANDS else COMMANDS)(words, prog_name="queuecast")
    except QueuecastError as error:
        typer.echo(f"queuecast: {error}", err=True)
        sys.exit(2)
