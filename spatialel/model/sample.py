"""From a GeoDataFrame to a validated sample: arrays, locations and the rows kept."""

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.core.errors import InputError, check_distinct
from spatialel.core.notes import Note, warning
from spatialel.core.provenance import provenance
from spatialel.model.formula.parsing import Formula, parse_formula
from spatialel.model.formula.terms import Matrix, Terms, is_categorical, words_among
from spatialel.model.rows import group_codes, named_column, usable_rows
from spatialel.space.locations import Locations, centroids, check_spatial, checked_locations

# Products of squares of such numbers stay within floating point.
_SMALLEST, _LARGEST = 1e-60, 1e60


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows that an analysis uses, in the order of the file.

    `data` holds those rows with all their columns, and `rows` their positions in the original.
    `categorical` names the regressors that were turned into dummies. `effects` holds codes from 0
    for each set of fixed effects. `instruments` includes the exogenous regressors.
    """

    formula: Formula
    data: gpd.GeoDataFrame
    rows: np.ndarray
    locations: Locations
    outcome_name: str
    outcome: np.ndarray
    terms: tuple[str, ...]
    regressors: np.ndarray
    categorical: tuple[str, ...]
    notes: tuple[Note, ...]
    effects: tuple[np.ndarray, ...] = ()
    instruments: Matrix | None = None
    weights: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.rows)


def build_sample(
    formula: str,
    data: gpd.GeoDataFrame,
    also: Sequence[str] = (),
    *,
    effects: bool = False,
    instruments: bool = False,
    weights: str | None = None,
) -> Sample:
    """Evaluate `formula`, dropping the rows with a gap in its columns or in those of `also`.

    `effects` and `instruments` say whether the caller can use those parts of a formula.
    """
    data = with_text_names(data)
    parsed = parse_formula(formula, data.columns[data.dtypes != "geometry"])
    if parsed.effects and not effects:
        raise InputError("This method cannot absorb fixed effects. Take out the part after |.")
    if parsed.instruments and not instruments:
        raise InputError("This method cannot use instruments. SCPC can; or take out that part.")
    extra = [*also] if weights is None else [*also, weights]
    spellings = [*parsed.spellings, *((name, named_column(name, data)) for name in extra)]
    respelled = {typed: column for typed, column in spellings if typed != column}
    for typed, column in respelled.items():
        data[typed] = data[column]
    xy = centroids(data.geometry)
    rows, notes = usable_rows(parsed, data, xy, extra, weights)
    notes += [
        Note("column_respelled", f"Took {typed!r} to mean the column {real!r}.")
        for typed, real in respelled.items()
    ]
    used, locations = placed(data, xy, rows)
    table = pd.DataFrame(used[parsed.used]).reset_index(drop=True)
    outcome_name, outcome = _outcome(parsed, table)
    absorbing = bool(parsed.effects)
    matrix = _matrix(parsed.regressors, table, absorbing)
    if not matrix.names:
        raise InputError(
            f'The formula has no coefficient to estimate. For a mean write "{outcome_name} ~ 1".'
        )
    return Sample(
        formula=parsed,
        data=used,
        rows=rows,
        locations=locations,
        outcome_name=outcome_name,
        outcome=outcome,
        terms=matrix.names,
        regressors=matrix.values,
        categorical=tuple(matrix.categories),
        notes=(*provenance(data).notes, *notes, *_numbers_as_text(matrix, parsed)),
        effects=tuple(group_codes(table, columns) for columns in parsed.effects),
        instruments=_matrix(parsed.instruments, table, absorbing) if parsed.instruments else None,
        weights=None if weights is None else used[weights].to_numpy(dtype=float),
    )


def with_text_names(data: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A shallow copy of `data` whose column names are text, and distinct."""
    check_spatial(data)
    named = data.rename(columns=str)
    check_distinct(named.columns)
    return named


def placed(
    data: gpd.GeoDataFrame, xy: np.ndarray, rows: np.ndarray
) -> tuple[gpd.GeoDataFrame, Locations]:
    """The `rows` of `data` and their locations, which must not all be one."""
    if not np.array_equal(rows, np.arange(len(data))):
        data, xy = data.iloc[rows], xy[rows]
    locations = checked_locations(xy, data)
    if on_one_spot(locations):
        raise InputError(
            f"All {len(rows):,} rows are at the same location, so there are no distances. "
            "Check the coordinate columns."
        )
    return data, locations


def on_one_spot(locations: Locations) -> bool:
    """Whether the locations differ by rounding at most."""
    ends = np.array([(axis.min(), axis.max()) for axis in locations.points.T])
    return bool(np.ptp(ends, axis=1).max() <= 1e-13 * np.abs(ends).max())


def _matrix(terms: Terms, table: pd.DataFrame, absorbing: bool) -> Matrix:
    matrix = terms.matrix(table)
    for name, column in zip(matrix.names, matrix.values.T, strict=True):
        _check_magnitude(name, column)
    if not absorbing:
        return matrix
    slopes = [k for k, name in enumerate(matrix.names) if name != "Intercept"]
    return Matrix(
        tuple(matrix.names[k] for k in slopes), matrix.values[:, slopes], matrix.categories
    )


def _outcome(formula: Formula, table: pd.DataFrame) -> tuple[str, np.ndarray]:
    (name, values), *others = formula.outcome.values(table).items()
    if others or values.ndim != 1 or len(formula.outcome.terms[0].factors) > 1:
        raise InputError(
            f"The formula needs one outcome to the left of ~: {formula.text!r}. For arithmetic "
            "write I(a * b)."
        )
    if is_categorical(values):
        words = words_among(values.cat.categories)
        example = (words if len(words) else values.cat.categories.astype(str))[0]
        raise InputError(
            f"The outcome {name!r} is not numeric: it holds text such as {example!r}. Choose a "
            "column of numbers."
        )
    outcome = np.array(values, dtype=float)
    _check_magnitude(name, outcome)
    if np.ptp(outcome) <= 1e-14 * np.abs(outcome).max():
        raise InputError(
            f"The outcome {name!r} is constant ({outcome[0]:g} in every row). Choose another."
        )
    return name, outcome


def _check_magnitude(name: str, column: np.ndarray) -> None:
    size = max(column.max(), -column.min())
    if size != 0 and not _SMALLEST <= size <= _LARGEST:
        raise InputError(
            f"{name!r} reaches a size of {size:.3g}, outside the limits of {_SMALLEST:g} to "
            f"{_LARGEST:g}. Rescale it, or check for a code that stands for a missing value."
        )


def _numbers_as_text(matrix: Matrix, formula: Formula) -> list[Note]:
    """Warnings for columns that one stray word has turned into categories."""
    return [
        warning(
            "numbers_as_categories",
            f"{name!r} holds numbers but also text such as {words[0]!r}, so it was read as "
            f"{len(levels)} categories.",
        )
        for name, levels in matrix.categories.items()
        if name in formula.used and 0 < len(words := words_among(levels)) < len(levels) / 2
    ]
