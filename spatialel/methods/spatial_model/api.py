"""`spatial_model`: linear regressions in which neighbours affect each other."""

from functools import partial
from typing import Any

import geopandas as gpd
import pandas as pd

from spatialel.core import progress
from spatialel.core.errors import InputError, check_choice
from spatialel.core.provenance import provenance
from spatialel.io.frames import as_spatial
from spatialel.methods.spatial_model.design import KINDS, Kind, build_design
from spatialel.methods.spatial_model.inference import ERRORS, Errors, infer
from spatialel.methods.spatial_model.notes import model_notes
from spatialel.methods.spatial_model.result import SpatialModelResult
from spatialel.model.neighbors import linked_sample
from spatialel.model.periods import View, view_of
from spatialel.model.sample import Sample, build_sample
from spatialel.results.calls import analysis

MAX_ROWS = 100_000
MAX_TERMS = 300


@analysis
def spatial_model(
    formula: str,
    data: pd.DataFrame,
    *,
    kind: Kind = "lag",
    neighbors: Any = None,
    weights: str | None = None,
    errors: Errors = "robust",
    period: Any = None,
    time: str | None = None,
) -> SpatialModelResult:
    """Fit a linear model with spillovers between neighbours, by maximum likelihood.

    With W the row-standardised neighbours and ε independent innovations, the models are::

        lag      y = ρWy + Xβ + ε
        error    y = Xβ + u,  u = ρWu + ε
        durbin   y = ρWy + Xβ + WXθ + ε
        slx      y = Xβ + WXθ + ε

    The table names ρ `rho`, and the θ of a regressor x `W_x`.

    Parameters
    ----------
    formula : str
        Such as `"y ~ x + z"`. Write fixed effects as `C(state)`.
    data : GeoDataFrame, or DataFrame with coordinates
    kind : {"lag", "error", "durbin", "slx"}
        What passes between neighbours: the outcome, the errors, the outcome and the regressors,
        or the regressors alone.
    neighbors : str, path, Neighbors, libpysal Graph or W, optional
        By default queen for polygons and the nearest six for points.
    weights : str, optional
        A column of regression weights, inversely proportional to the innovations' variances.
    errors : {"robust", "ml"}
        Robust intervals allow skewed innovations of unequal variance; ml gives the usual ones,
        for normal innovations of one variance. The estimates are the same.
    period : optional
        The period of a panel to fit. The model is for one cross-section.
    time : str, optional
        A panel's column of periods. Usually it is found without being named.

    Returns
    -------
    SpatialModelResult
        With `impacts()`, `tests()` and `spread(place)` beside the table.

    See Also
    --------
    regress : Intervals that need no model of the dependence.
    sar_el : A smooth curve in place of Xβ, with the error model's errors.

    References
    ----------
    LeSage and Pace (2009), Introduction to Spatial Econometrics, CRC Press.
    Anselin, Bera, Florax and Yoon (1996), Regional Science and Urban Economics 26, 77–104.

    Examples
    --------
    >>> import spatialel as sel
    >>> result = sel.spatial_model("crime ~ inc + hoval", sel.example("columbus"))
    >>> round(float(result.table().loc["rho", "estimate"]), 3)
    0.423
    >>> result.impacts().loc["inc", "estimate"].round(2).tolist()
    [-1.1, -0.72, -1.82]
    """
    check_choice("kind", kind, KINDS)
    check_choice("errors", errors, ERRORS)
    if not (weights is None or isinstance(weights, str)):
        raise InputError(
            f"weights names a column of regression weights, and cannot be a "
            f"{type(weights).__name__}. Give the spatial weights as neighbors."
        )
    view = None
    if period is not None or time is not None:
        data, view = _in_period(as_spatial(data), period, time)
    progress.report(0, "Finding neighbours")
    sample, matrix, notes = linked_sample(partial(_sample, formula, weights), data, neighbors)
    progress.report(0.2, "Maximising the likelihood")
    inference = infer(build_design(sample, matrix, kind), sample.outcome, errors)
    return SpatialModelResult(
        n=len(sample),
        settings={
            "formula": sample.formula.text,
            "kind": kind,
            "errors": errors,
            "weights": weights,
            **({} if view is None else {"period": view.period}),
        },
        caption="" if view is None else view.caption,
        remarks=(*model_notes(inference), *sample.notes, *notes),
        inference=inference,
    )


def _in_period(
    data: gpd.GeoDataFrame, period: Any, time: str | None
) -> tuple[gpd.GeoDataFrame, View]:
    view = view_of(data, period, time)
    if view is None or view.kind != "period":
        raise InputError(f"A spillover model is fitted to one period, not to the {period}.")
    return provenance(data).after(view.notes(len(data))).attach(data.iloc[view.rows], data), view


def _sample(formula: str, weights: str | None, data: pd.DataFrame) -> Sample:
    sample = build_sample(formula, data, effects=True, weights=weights)
    if sample.effects:
        raise InputError(
            "A spillover model cannot absorb fixed effects. Write each as a category before the |, "
            "as in y ~ x + C(state)."
        )
    if len(sample) > MAX_ROWS or len(sample.terms) > MAX_TERMS:
        raise InputError(
            f"A spillover model takes at most {MAX_ROWS:,} rows and {MAX_TERMS} terms, and this "
            f"one has {len(sample):,} and {len(sample.terms):,}. Use fewer, or use regress."
        )
    return sample
