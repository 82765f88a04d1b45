"""From a GeoDataFrame to a validated sample: arrays, locations and the rows kept."""

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.errors import InputError, check_column, counted, listing
from spatialel.methods.formula import Formula, parse_formula
from spatialel.space.locations import Locations, centroids, check_spatial, checked_locations

MIN_ROWS = 10


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows that an analysis uses, in the order of the file.

    `data` holds those rows with all their columns, and `rows` their positions in the original.
    `categorical` names the regressors that were turned into dummies.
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
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.rows)


def build_sample(formula: str, data: gpd.GeoDataFrame, also: Sequence[str] = ()) -> Sample:
    """Evaluate `formula`, dropping the rows with a gap in its columns or in those of `also`."""
    data = _with_text_names(data)
    parsed = parse_formula(formula, [c for c in data.columns if data[c].dtype != "geometry"])
    xy = centroids(data.geometry)
    rows, notes = _usable_rows(parsed, data, xy, also)
    used = data.iloc[rows]
    locations = checked_locations(xy[rows], used)
    if np.ptp(locations.points, axis=0).max() <= 1e-13 * np.abs(locations.points).max():
        raise InputError(
            f"All {len(rows):,} rows are at the same location, so there are no distances. "
            "Check the coordinate columns."
        )
    table = pd.DataFrame(used).reset_index(drop=True)
    outcome_name, outcome = _outcome(parsed, table)
    factors = parsed.regressors.values(table)
    categorical = [name for name, v in factors.items() if getattr(v, "dtype", None) == "category"]
    for name in categorical:
        if factors[name].nunique() == 1:
            raise InputError(f"The regressor {name!r} is constant in the rows used. Drop it.")
    matrix = parsed.regressors.matrix(table)
    if matrix.shape[1] == 0:
        raise InputError(f'The formula has no terms. For a mean write "{outcome_name} ~ 1".')
    return Sample(
        formula=parsed,
        data=used,
        rows=rows,
        locations=locations,
        outcome_name=outcome_name,
        outcome=outcome,
        terms=tuple(map(str, matrix.columns)),
        regressors=np.array(matrix, dtype=float),
        categorical=tuple(categorical),
        notes=(*data.attrs.get("notes", ()), *notes),
    )


def _with_text_names(data: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    check_spatial(data)
    named = data.rename(columns=str)
    if named.columns.has_duplicates:
        twice = named.columns[named.columns.duplicated()].unique()
        raise InputError(f"Several columns share a name: {listing(twice)}. Rename them.")
    return named


def _usable_rows(
    formula: Formula, data: gpd.GeoDataFrame, xy: np.ndarray, also: Sequence[str]
) -> tuple[np.ndarray, list[str]]:
    for column in also:
        check_column(column, data.columns)
    columns = list(dict.fromkeys([*(c for part in formula.parts for c in part.used), *also]))
    table = pd.DataFrame(data[columns]).reset_index(drop=True)
    keep = np.ones(len(data), dtype=bool)
    notes: list[str] = []

    def drop(faults: dict[str, np.ndarray], why: str) -> None:
        faults = {name: fault & keep for name, fault in faults.items() if (fault & keep).any()}
        if faults:
            lost = np.logical_or.reduce(list(faults.values()))
            keep[lost] = False
            names = ", ".join(faults)
            notes.append(f"Dropped {counted(int(lost.sum()), 'row')} {why.format(names)}.")
        if keep.sum() < MIN_ROWS:
            found = f"Too few rows: {keep.sum()} can be used, and at least {MIN_ROWS} are needed."
            raise InputError(" ".join([found, *notes]))

    drop({"location": ~np.isfinite(xy).all(axis=1)}, "with no {}")
    drop({c: table[c].isna().to_numpy() for c in columns}, "with a missing value in {}")
    drop({c: _not_finite(table[c]) for c in columns}, "with an infinite value in {}")
    faults = {}
    for part in formula.parts:
        for name, values in part.values(table[keep]).items():
            faults[name] = np.zeros(len(data), dtype=bool)
            faults[name][keep] = _not_finite(values)
    drop(faults, "where {} is undefined or infinite")
    return np.flatnonzero(keep), notes


def _not_finite(values: pd.Series | np.ndarray) -> np.ndarray:
    if values.dtype.kind != "f":
        return np.zeros(len(values), dtype=bool)
    return ~np.isfinite(np.asarray(values, dtype=float)).reshape(len(values), -1).all(axis=1)


def _outcome(formula: Formula, table: pd.DataFrame) -> tuple[str, np.ndarray]:
    (name, values), *others = formula.outcome.values(table).items()
    if others or np.ndim(values) != 1:
        raise InputError(f"The formula needs one outcome to the left of ~: {formula.text!r}.")
    if values.dtype == "category":
        levels = pd.Series(values.cat.categories.astype(str))
        words = levels[pd.to_numeric(levels, errors="coerce").isna()]
        raise InputError(
            f"The outcome {name!r} is not numeric: it holds text such as "
            f"{(words if len(words) else levels).iloc[0]!r}. Choose a column of numbers."
        )
    outcome = np.array(values, dtype=float)
    if np.ptp(outcome) <= 1e-14 * np.abs(outcome).max():
        raise InputError(
            f"The outcome {name!r} is constant ({outcome[0]:g} in every row). Choose another."
        )
    return name, outcome
