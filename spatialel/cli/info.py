"""`spatialel info`."""

import json
from typing import Annotated

import typer

from spatialel.cli.flags import with_flag_groups
from spatialel.cli.source import Source


@with_flag_groups
def command(
    source: Source,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")] = False,
) -> None:
    """Describe a file, and list every guess and repair made in reading it."""
    from spatialel.io.checkup import check_up

    checkup = check_up(source.load())
    print(json.dumps(checkup.to_dict(), indent=2) if as_json else checkup.to_text())
