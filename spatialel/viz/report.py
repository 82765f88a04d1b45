"""`report`: everything about a result in one HTML file."""

import os
from pathlib import Path

from spatialel.methods.results import Result
from spatialel.viz.export import checked_target, export


def report(result: Result, path: str | os.PathLike[str], level: float = 0.95) -> Path:
    """Save a result as one HTML page that opens with no network.

    The page holds the finding, table, map, charts, notes, settings, versions and what to cite.

    Parameters
    ----------
    result : Result
        What any analysis returned.
    path : str or Path
        A name that ends in `.html`. An existing file is replaced.
    level : float
        The confidence level.

    Returns
    -------
    Path
        The file written.
    """
    return export(result, checked_target(result, path, [".html"]), level)
