"""`spatialel info`."""

import json
from typing import Annotated

import typer

from spatialel.commands.flags import with_flag_groups
from spatialel.commands.source import Source


@with_flag_groups
def command(
    source: Source,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")] = False,
) -> None:
    """Describe a file and check it."""
    data = source.load()
    facts = {
        "n": len(data),
        "crs": data.crs and data.crs.to_string(),
        "geometry": ", ".join(sorted(data.geom_type.dropna().unique())),
        "columns": [c for c in data.columns if c != data.active_geometry_name],
    }
    print(json.dumps(facts) if as_json else "\n".join(f"{k}: {v}" for k, v in facts.items()))
