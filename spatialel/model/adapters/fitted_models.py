"""A `Fit` from a model that statsmodels or pyfixest has fitted. Neither package is imported.

The model's arrays are fitted again here, and it is refused unless the coefficients agree.
"""

from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.core.errors import InputError, listing
from spatialel.core.notes import Note, Notes
from spatialel.core.provenance import provenance
from spatialel.model.adapters.model_arrays import ModelArrays, model_arrays
from spatialel.model.fit import Fit, fit_sample
from spatialel.model.formula.parsing import Formula
from spatialel.model.formula.terms import Terms
from spatialel.model.rows import named_column
from spatialel.model.sample import Sample, placed, with_text_names
from spatialel.space.locations import centroids

_SAME_DATA = "Pass the same rows, in the same order, as the model was fitted on."


def refit_model(model: Any, data: gpd.GeoDataFrame, cluster: str | None) -> Fit:
    """The fit of `model`, whose rows are found in `data` for their locations and clusters."""
    arrays = model_arrays(model)
    data = with_text_names(data)
    rows, doubts = _matched_rows(arrays, data)
    notes = Notes(doubts)
    used, locations = placed(data, centroids(data.geometry), rows)
    if len(rows) < len(data):
        notes.add("rows_dropped", f"The model uses {len(rows):,} of the data's {len(data):,} rows.")
    if cluster is not None:
        cluster = named_column(cluster, data)
        if (gaps := used[cluster].isna().to_numpy()).any():
            raise InputError(
                f"{cluster!r} is missing in rows {listing(used.index[gaps])}. Fit without them."
            )
    elif arrays.clustered:
        notes.warn(
            "clusters_not_carried",
            "the model's clusters are not carried over. Pass cluster= to use them.",
        )
    if arrays.weights is not None and arrays.weights.min() <= 0:
        raise InputError("Some of the model's weights are zero. Fit it without those rows.")
    sample = Sample(
        formula=Formula(arrays.formula, Terms(), Terms()),
        data=used,
        rows=rows,
        locations=locations,
        outcome_name=arrays.outcome_name,
        outcome=arrays.outcome,
        terms=arrays.terms,
        regressors=arrays.regressors,
        categorical=(),
        notes=(*provenance(data).notes, *notes),
        effects=arrays.effects,
        instruments=arrays.instruments,
        weights=arrays.weights,
    )
    fit = fit_sample(sample, cluster, arrays.kind)
    errors = np.linalg.norm(fit.influence, axis=0) * fit.residuals.std() / len(rows)
    if not (np.abs(fit.coefficients - arrays.coefficients) <= 0.01 * errors).all():
        raise InputError(
            f"The model's coefficients are not those of a plain {arrays.kind} fit. SCPC cannot "
            "allow for a penalty, a constraint, an offset or a fit that has not converged."
        )
    return replace(fit, coefficients=arrays.coefficients)


def _matched_rows(arrays: ModelArrays, data: gpd.GeoDataFrame) -> tuple[np.ndarray, list[Note]]:
    """The positions in `data` of the model's rows, confirmed by the columns that both hold."""
    count, guesses = len(arrays.outcome), []
    if arrays.labels is not None and data.index.is_unique:
        guesses.append(data.index.get_indexer(arrays.labels))
    if arrays.positions is not None and arrays.offered in (None, len(data)):
        guesses.append(arrays.positions)
    if count == len(data):
        guesses.append(np.arange(count))
    guesses = [g for g in guesses if g.min() >= 0 and g.max() < len(data) and len(set(g)) == count]
    if not guesses:
        raise InputError(f"The model's {count:,} rows cannot be found in the data. {_SAME_DATA}")
    shared = [name for name in arrays.known if name in data and data[name].dtype.kind in "biuf"]
    if not shared:
        return guesses[0], [
            Note(
                "rows_unchecked",
                "The model's rows were matched to the data's with no column to check by.",
            )
        ]
    for rows in guesses:
        differing = [c for c in shared if not _rise_together(data[c].iloc[rows], arrays.known[c])]
        if not differing:
            return rows, []
    raise InputError(f"The model and the data differ in {listing(differing)}. {_SAME_DATA}")


def _rise_together(column: pd.Series, values: np.ndarray) -> bool:
    """Whether `values` keep the order of `column`: a logarithm keeps its column's name."""
    ours = column.to_numpy(dtype=float, na_value=np.nan)
    known = np.isfinite(ours) & np.isfinite(values)
    return not (np.diff(values[known][np.lexsort((values[known], ours[known]))]) < 0).any()
