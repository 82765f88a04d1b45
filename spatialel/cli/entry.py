"""The `spatialel` command."""

import sys

import typer

from spatialel.cli import app, block_el, compare, coverage, info, penalized_el, sar_el, scpc
from spatialel.core.errors import ConvergenceError, InputError

cli = typer.Typer(
    help="Confidence intervals that hold under spatial correlation.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
cli.command("app")(app.command)
cli.command("info")(info.command)
cli.command("compare")(compare.command)
cli.command("scpc")(scpc.command)
cli.command("block-el")(block_el.command)
cli.command("sar-el")(sar_el.command)
cli.command("penalized-el")(penalized_el.command)
cli.command("coverage")(coverage.command)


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
