"""`sar_el`: a smooth curve with SAR errors, and empirical likelihood intervals for both."""

from dataclasses import replace
from functools import partial
from typing import Any, Literal, get_args

import geopandas as gpd
import numpy as np

from spatialel.core import progress
from spatialel.core.errors import InputError, as_number, check_choice, check_count, check_flags
from spatialel.core.notes import Notes
from spatialel.methods.sar_el.bands import Band, CorrectedBand, PublishedBand
from spatialel.methods.sar_el.bandwidth import check_bandwidth, choose_bandwidth
from spatialel.methods.sar_el.corrected import CorrectedParameters
from spatialel.methods.sar_el.covariates import covariates_of
from spatialel.methods.sar_el.design import Design, build_design
from spatialel.methods.sar_el.notes import method_notes
from spatialel.methods.sar_el.published import PublishedParameters
from spatialel.methods.sar_el.result import SarELResult, check_threshold
from spatialel.model.neighbors import either_name, linked_sample
from spatialel.model.sample import Sample, build_sample
from spatialel.results.calls import analysis
from spatialel.space.principal_axes import orientation_note

SmootherName = Literal["local_linear", "nadaraya_watson"]
SMOOTHERS = get_args(SmootherName)
MAX_ROWS = 100_000


@analysis
def sar_el(
    formula: str,
    data: gpd.GeoDataFrame,
    *,
    neighbors: Any = None,
    weights: Any = None,
    smoother: SmootherName = "local_linear",
    bandwidth: float | None = None,
    corrected: bool = True,
    coordinates: bool = False,
    threshold: float | None = None,
    seed: int = 0,
    long_range: bool = False,
    long_tails: bool = False,
    principal_axes: bool = False,
) -> SarELResult:
    """Fit y = m(x) + R with R = ρWR + ε, and give intervals for ρ, σ² and the curve m.

    Parameters
    ----------
    formula : str
        Such as `"y ~ x"`, with up to three numeric covariates.
    data : GeoDataFrame
    neighbors, weights : str, path, Neighbors, libpysal Graph or W, optional
        Two names for the neighbours; by default queen for polygons and the nearest six for points.
    smoother : {"local_linear", "nadaraya_watson"}
    bandwidth : float, optional
        The Gaussian kernel's standard deviation, as a share of each covariate's range.
        By default it is chosen from the data.
    corrected : bool
        False gives the form that Li, Qin and Li (2021) published, whose intervals are too short.
    coordinates : bool
        Add the two coordinates to the covariates: with `"y ~ 1"`, m is a surface over the map.
    threshold : float, optional
        Also say, and map, where m is above this value and where it is below.
    seed : int
        Fixes the resampling, and the probe vectors on a large map.
    long_range : bool
        Widen the curve's limits to allow for correlation that reaches beyond the autoregression's,
        and for a nugget.
    long_tails : bool
        Raise the upper limit of σ² to allow for errors with long tails.
    principal_axes : bool
        Take the coordinates, and the order of the rows, along the principal axes of the locations,
        so that turning the map changes nothing.

    References
    ----------
    Li, Qin and Li (2021), Journal of the Korean Statistical Society 50, 447–478.

    Examples
    --------
    >>> import spatialel as sel
    >>> result = sel.sar_el("crime ~ inc", sel.example("columbus"))
    >>> list(result.table().index)
    ['rho', 'sigma2']
    >>> result.curve([10, 20]).shape
    (2, 3)
    """
    check_choice("smoother", smoother, SMOOTHERS)
    check_flags(corrected=corrected, coordinates=coordinates, principal_axes=principal_axes)
    check_flags(long_range=long_range, long_tails=long_tails)
    if (long_range or long_tails) and not corrected:
        raise InputError("long_range and long_tails need the corrected form, which is the default.")
    if bandwidth is not None:
        bandwidth = _check_bandwidth_type(bandwidth)
    if threshold is not None:
        threshold = check_threshold(threshold)
        if not corrected:
            raise InputError(
                "A threshold needs a simultaneous band, which the published form lacks. Use the "
                "corrected form, which is the default."
            )
    seed = check_count("seed", seed, 0)
    progress.report(0, "Finding neighbours")
    neighbors = either_name(neighbors, weights)
    sample, matrix, notes = linked_sample(partial(_sample, formula), data, neighbors)
    covariates = covariates_of(sample, bool(coordinates), principal_axes)
    progress.report(0.1, "Factorising the neighbours")
    linear = smoother == "local_linear"
    design = build_design(sample, covariates, matrix, linear, bool(corrected), seed, principal_axes)
    with progress.stage(0.3, 1):
        result = sar_el_of_design(design, sample, bandwidth, threshold, long_range, long_tails)
    if coordinates:
        notes = [*notes, orientation_note("The surface's kernel and scales", principal_axes)]
    return replace(
        result,
        settings={**result.settings, "principal_axes": bool(principal_axes)},
        remarks=(*method_notes(result), *sample.notes, *notes),
    )


def sar_el_of_design(
    design: Design,
    sample: Sample,
    bandwidth: float | None = None,
    threshold: float | None = None,
    long_range: bool = False,
    long_tails: bool = False,
) -> SarELResult:
    """SAR EL for the sample's outcome, on a design that is already built."""
    outcome = sample.outcome[design.order]
    centre = float(outcome.mean())
    outcome_scale = float(np.abs(outcome - centre).max())
    outcome = (outcome - centre) / outcome_scale
    notes = Notes()
    chosen = bandwidth is None
    if bandwidth is None:
        with progress.stage(0, 0.4):
            bandwidth, notes = choose_bandwidth(design, outcome)
    check_bandwidth(design, bandwidth)
    residuals = outcome - design.smoother(bandwidth).smooth(outcome)
    if np.abs(residuals).max() < 1e-6:
        raise InputError(
            f"The covariates determine {sample.outcome_name!r} exactly, so there are no errors to "
            "study. Choose another outcome or other covariates."
        )
    progress.report(0.4, "Estimating ρ")
    form = CorrectedParameters if design.corrected else PublishedParameters
    parameters = form(design, bandwidth, residuals)
    band: Band = PublishedBand(parameters, outcome)
    if design.corrected:
        band = CorrectedBand(parameters, outcome, long_range)
    rule = "corrected AIC" if design.corrected else "cross-validation"
    return SarELResult(
        n=len(sample),
        settings={
            "formula": sample.formula.text,
            "covariates": design.covariates.names,
            "corrected": design.corrected,
            "smoother": "local_linear" if design.linear else "nadaraya_watson",
            "bandwidth": bandwidth,
            "bandwidth_rule": rule if chosen else "given",
            "curve_bandwidth": band.bandwidth,
            "rho_range": (design.process.lowest, 1.0),
            "threshold": threshold,
            "seed": design.seed,
            "long_range": bool(long_range),
            "long_tails": bool(long_tails),
        },
        remarks=tuple(notes),
        sample=sample,
        parameters=parameters,
        band=band,
        centre=centre,
        outcome_scale=outcome_scale,
    )


def _sample(formula: str, data: gpd.GeoDataFrame) -> Sample:
    sample = build_sample(formula, data)
    if len(sample) > MAX_ROWS:
        raise InputError(
            f"SAR EL takes at most {MAX_ROWS:,} rows, and there are {len(sample):,}. Choose a "
            "region or a sample of the rows, or use SCPC or block EL."
        )
    return sample


def _check_bandwidth_type(bandwidth: object) -> float:
    if not 0 < (value := as_number(bandwidth)) <= 1e6:
        raise InputError(
            f"bandwidth must be a positive number up to a million, not {bandwidth!r}. It is a "
            "share of each covariate's range, such as 0.2."
        )
    return value
