"""A `Fit` from a model that statsmodels or pyfixest has fitted. Neither package is imported.

The model's arrays are fitted again here, and it is refused unless the coefficients agree.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatialel.core.errors import InputError, listing
from spatialel.core.notes import Notes
from spatialel.core.provenance import provenance
from spatialel.io.frames import frame_notes
from spatialel.model.adapters.matching import matched_rows
from spatialel.model.adapters.model_arrays import model_arrays
from spatialel.model.fit import Fit, fit_sample
from spatialel.model.formula.parsing import Formula
from spatialel.model.formula.terms import Terms
from spatialel.model.losses import loss_notes
from spatialel.model.rows import named_column
from spatialel.model.sample import Sample, placed, with_text_names
from spatialel.space.locations import centroids


def refit_model(model: Any, data: pd.DataFrame, cluster: str | None) -> Fit:
    """The fit of `model`, whose rows are found in `data` for their locations and clusters."""
    arrays = model_arrays(model)
    data = with_text_names(data)
    xy = centroids(data.geometry)
    needed = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1]})
    if cluster is not None:
        cluster = named_column(cluster, data)
        needed["cluster"] = data[cluster].array
    rows, doubts = matched_rows(arrays, data, needed)
    notes = Notes(doubts)
    used, locations = placed(data, xy, rows)
    if (count := len(np.unique(rows))) < len(data):
        notes.add("rows_dropped", f"The model uses {count:,} of the data's {len(data):,} rows.")
        unused = ~np.isin(np.arange(len(data)), rows)
        columns = [name for name in arrays.known if name in data.columns]
        notes += loss_notes(data, {c: unused & data[c].isna().to_numpy() for c in columns}, columns)
    # The model's own values are checked: the data may lack its columns.
    own = used[[used.active_geometry_name]].assign(**arrays.known)
    notes += frame_notes(provenance(data).attach(own, used), arrays.known, [arrays.outcome_name])
    if arrays.frequencies:
        notes.warn(
            "frequency_weights",
            "the model's frequency weights act as regression weights here: a row counts as one "
            "observation, however many it stands for. To count each, repeat the rows and refit.",
        )
    if cluster is not None:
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
        offset=arrays.offset,
        effect_names=arrays.effect_names,
        weights_name=arrays.weights_name,
    )
    fit = fit_sample(sample, cluster, arrays.kind)
    errors = np.linalg.norm(fit.influence, axis=0) * fit.residuals.std() / len(fit.sample)
    if fit.model == "poisson":
        errors = np.linalg.norm(fit.influence * fit.residuals[:, None], axis=0) / len(fit.sample)
    if not (np.abs(fit.coefficients - arrays.coefficients) <= 0.01 * errors).all():
        raise InputError(
            f"The model's coefficients are not those of a plain {arrays.kind} fit. SCPC cannot "
            "allow for a penalty, a constraint or a fit that has not converged."
        )
    return replace(fit, coefficients=arrays.coefficients)
