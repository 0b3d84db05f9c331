"""The entry point: finds the command, runs it, and turns bad input into a message and status 2."""

import io
import os
import sys
from collections.abc import Iterable
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from wheatblend.cli.terminal import say, show
from wheatblend_schemas.errors import InputError, describe

COMMANDS: dict[str, str] = {
    "plan": "plan:plan",
    "check": "check:check",
    "what-if": "what_if:what_if",
    "standard": "standard:standard",
    "replay": "replay:replay",
    "demo": "demo:demo",
    "serve": "serve:serve",
    "send": "send:send",
    "undo": "send:undo",
    "watch": "watch:watch",
    "configure": "configure:configure",
    "lot": "lot:lot",
    "trades": "trades:trades",
    "market": "market:market",
    "destinations": "destinations:destinations",
    "token": "token:token",
    "dead-letters": "dead_letters:dead_letters",
    "rebuild": "rebuild:rebuild",
    "migrate": "migrate:migrate",
}
"""Where each command is in this package, as `module:function` or `module:group`, in the order of --help."""

BAD_INPUT = 2
_MOST_PROBLEMS_SHOWN = 200


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        show(f"wheatblend {version('wheatblend')}")
        raise typer.Exit


def _wheatblend(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Blend a grower's wheat loads into the lots that earn most, and replan as prices move."""


def build_app(names: Iterable[str] = COMMANDS) -> typer.Typer:
    """The command line, with only the named commands imported."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_wheatblend)
    for name in names:
        module, _, attribute = COMMANDS[name].partition(":")
        command = getattr(import_module(f"wheatblend.cli.{module}"), attribute)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    # Nothing here uses BLAS, whose threads would only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A paddock's name must not crash a terminal whose encoding lacks one of its letters.
            stream.reconfigure(errors="backslashreplace")
    # A command pays for no other's imports.
    names = [name for name in arguments[:1] if name in COMMANDS] or COMMANDS
    try:
        build_app(names)(arguments, prog_name="wheatblend")
    except InputError as error:
        _refuse(list(error.problems))
    except OSError as error:
        _refuse([f"{error.filename}: {error.strerror}" if error.filename else str(error)])
    except ValueError as error:
        from pydantic import ValidationError

        if not isinstance(error, ValidationError):
            raise
        _refuse(describe(error))


def _refuse(problems: list[str]) -> NoReturn:
    for problem in problems[:_MOST_PROBLEMS_SHOWN]:
        say(f"error: {problem}")
    if len(problems) > _MOST_PROBLEMS_SHOWN:
        say(f"error: and {len(problems) - _MOST_PROBLEMS_SHOWN} more")
    sys.exit(BAD_INPUT)
