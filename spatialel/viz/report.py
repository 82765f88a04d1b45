"""`report`: everything about a result in one HTML file."""

import os
from pathlib import Path

from spatialel.methods.results import Result
from spatialel.viz.export import checked_target, export


def report(result: Result, path: str | os.PathLike[str], level: float | None = None) -> Path:
    """Save a result as one HTML page that opens with no network.

    The page holds the finding, table, map, charts, notes, settings, versions and what to cite.

    Parameters
    ----------
    result : Result
        What any analysis returned.
    path : str or Path
        A name that ends in `.html`. An existing file is replaced.
    level : float, optional
        The confidence level: by default 0.95, or the one that a coverage study was run at.

    Returns
    -------
    Path
        The file written.
    """
    return export(result, checked_target(result, path, [".html"]), level)
