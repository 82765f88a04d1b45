"""`export` and `report`: a result as a file, in the format that the file's suffix names."""

import json
import os
import sys
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path

from spatialel.core.defaults import LEVEL
from spatialel.core.errors import InputError, check_fraction
from spatialel.exports.chart_images import chart_image, choose_chart
from spatialel.exports.destinations import (
    IMAGE_SUFFIXES,
    SUFFIXES,
    TABLE_SUFFIXES,
    check_destination,
    write_file,
)
from spatialel.exports.geopackage import geopackage
from spatialel.exports.regression_table.api import (
    MAX_COLUMNS,
    RegressionTable,
    regression_table,
    with_intervals,
)
from spatialel.exports.report_page import joint_report, report_page
from spatialel.exports.script import write_script
from spatialel.exports.tables import csv_table, latex_table, markdown_table, result_layout
from spatialel.exports.word import word
from spatialel.results.base import Result, check_result

_TEXT_WRITERS = {
    ".csv": csv_table,
    ".tex": latex_table,
    ".md": markdown_table,
    ".json": lambda result, level: json.dumps(result.to_dict(level), allow_nan=False, indent=2),
    ".py": lambda result, level: write_script(result, level).text,
}


def export(
    result: Result | RegressionTable,
    path: str | os.PathLike[str],
    level: float | None = None,
    *,
    chart: str | None = None,
) -> Path:
    """Save a result in the format that the suffix of `path` names.

    Parameters
    ----------
    result : Result or RegressionTable
        What any analysis, or `regression_table`, returned.
    path : str or Path
        `.html` for the report; `.csv`, `.tex`, `.md`, `.docx` or `.json` for the table; `.gpkg`
        for the mapped values; `.svg` or `.png` for a chart; `.py` for a script that repeats the
        analysis. A regression table goes to `.html` and the table's formats.
        An existing file is replaced, unless the analysis read it.
    level : float, optional
        The confidence level: by default 0.95, or that of a coverage study or regression table.
    chart : str, optional
        The title of the chart to draw, a key of `charts(result)`. The default is the first.

    Returns
    -------
    Path
        The file written.

    Warns
    -----
    UserWarning
        If a script has a gap to fill in, such as data that spatialel did not read.

    Examples
    --------
    >>> import tempfile
    >>> import spatialel as sel
    >>> result = sel.scpc("crime ~ inc", sel.example("columbus"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sel.export(result, f"{folder}/table.tex").name
    'table.tex'
    """
    suffixes = TABLE_SUFFIXES if isinstance(result, RegressionTable) else SUFFIXES
    target = checked_target(result, path, suffixes)
    level = check_fraction("level", result.default_level if level is None else level)
    suffix = target.suffix.lower()
    if chart is not None and suffix not in IMAGE_SUFFIXES:
        raise InputError(f"chart applies to .svg and .png files, not to {target.name!r}.")
    if suffix != ".py" or isinstance(result, RegressionTable):
        write_file(target, file_content(result, suffix, level, chart))
        return target
    script = write_script(result, level, reread=True)
    write_file(target, script.text.encode())
    for gap in script.gaps:
        warnings.warn(f"{target.name} is incomplete. {gap}", stacklevel=2)
    return target


def file_content(
    result: Result | RegressionTable,
    suffix: str,
    level: float,
    chart: str | None = None,
    period: object = None,
) -> bytes:
    """What `export` writes to a file with this suffix."""
    if isinstance(result, RegressionTable):
        return result.file_content(suffix, level)
    if suffix == ".html":
        return report_page(result, level, period=period).encode(errors="backslashreplace")
    if suffix == ".docx":
        return word(result_layout(result, level))
    if suffix in IMAGE_SUFFIXES:
        return chart_image(choose_chart(result, level, chart), suffix)
    if suffix == ".gpkg":
        return geopackage(result, level)
    return _TEXT_WRITERS[suffix](result, level).encode(errors="backslashreplace")


def checked_target(result: object, path: object, suffixes: Collection[str]) -> Path:
    """Refuse what is not a result, and a path that names its data or the running program."""
    inputs: list[object] = [sys.argv[:1]]
    for each in result.results if isinstance(result, RegressionTable) else [check_result(result)]:
        if each.call:
            inputs += [each.call.source, each.call.arguments]
    return check_destination(path, suffixes, inputs)


def report(
    result: Result | Mapping[str, Result],
    path: str | os.PathLike[str],
    level: float | None = None,
    *,
    period: object = None,
) -> Path:
    """Save a result, or several, as one HTML page that opens with no network.

    The page holds the finding, table, map, charts, notes, settings, versions and what to cite.

    Parameters
    ----------
    result : Result, or a mapping of names to results
        What any analysis returned. Several are first set side by side, where they have intervals.
    path : str or Path
        A name that ends in `.html`. An existing file is replaced.
    level : float, optional
        The confidence level: by default 0.95, or the one that a coverage study was run at.
    period : optional
        What the map of one result on a panel shows: a period, "mean" or "change". The default is
        the last period.

    Returns
    -------
    Path
        The file written.
    """
    if not isinstance(result, Mapping):
        target = checked_target(result, path, [".html"])
        level = check_fraction("level", result.default_level if level is None else level)
        write_file(target, file_content(result, ".html", level, period=period))
        return target
    if period is not None:
        raise InputError("period applies to the report of one result, not of several.")
    if not (results := {str(name): each for name, each in result.items()}):
        raise InputError("There is no result to report.")
    target, *_ = [checked_target(each, path, [".html"]) for each in results.values()]
    level = check_fraction("level", LEVEL if level is None else level)
    columns = with_intervals(results, level)
    table = regression_table(columns, level=level) if 0 < len(columns) <= MAX_COLUMNS else None
    write_file(target, joint_report(results, level, table).encode(errors="backslashreplace"))
    return target
