"""The commands as one typer application. Only the module of the command that was asked for is imported."""

import sys
from collections.abc import Callable, Iterable
from importlib import import_module
from typing import Annotated

import typer

from queuecast import __version__
from queuecast.cli.guards import guarded, write_utf8
from queuecast.errors import QueuecastError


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
            callback = command if getattr(module, "SERVES", False) else guarded(command)
            app.command(name, short_help=_summary(command), epilog=example)(callback)
    return app


def run(commands: Iterable[str], words: list[str]) -> None:
    """Run the command line `words`, which names one of `commands` or none."""
    write_utf8()
    try:
        _application(commands)(words, prog_name="queuecast")
    except QueuecastError as error:
        typer.echo(f"queuecast: {error}", err=True)
        sys.exit(2)
