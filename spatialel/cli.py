"""The `spatialel` command."""

import sys
from importlib import import_module
from importlib.util import find_spec

import typer

from spatialel.errors import ConvergenceError, InputError

cli = typer.Typer(
    help="Confidence intervals that hold under spatial correlation.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for name in ("app", "info", "compare", "scpc", "block-el", "sar-el", "penalized-el", "coverage"):
    if find_spec(module := f"spatialel.commands.{name.replace('-', '_')}"):
        cli.command(name)(import_module(module).command)


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        # A console or pipe in a legacy code page cannot print every name.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        cli(arguments, prog_name="spatialel")
    except (InputError, ConvergenceError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
