"""`sar_el`: a smooth curve with SAR errors, and empirical likelihood intervals for both."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, get_args

import geopandas as gpd
import numpy as np

from spatialel.core import progress
from spatialel.core.errors import (
    InputError,
    as_list,
    as_number,
    check_choice,
    check_count,
    check_flags,
)
from spatialel.core.notes import Notes
from spatialel.methods.sar_el.bands import Band, CorrectedBand, PublishedBand
from spatialel.methods.sar_el.bandwidth import check_bandwidth, choose_bandwidth
from spatialel.methods.sar_el.corrected import CorrectedParameters
from spatialel.methods.sar_el.covariates import USE_THE_SPLINE, covariates_of
from spatialel.methods.sar_el.design import Design, build_design
from spatialel.methods.sar_el.kernel_result import KernelResult
from spatialel.methods.sar_el.notes import method_notes
from spatialel.methods.sar_el.parameters import Parameters
from spatialel.methods.sar_el.published import PublishedParameters
from spatialel.methods.sar_el.result import SarELResult, check_threshold
from spatialel.methods.sar_el.spline.fit import SplineFit, SplineParameters
from spatialel.methods.sar_el.spline.limits import Limits
from spatialel.methods.sar_el.spline.notes import spline_notes
from spatialel.methods.sar_el.spline.periods import linked_by_period, linked_panel
from spatialel.methods.sar_el.spline.result import SplineResult
from spatialel.methods.sar_el.spline.terms import Terms, build_terms, smooth_covariates
from spatialel.model.neighbors import either_name, linked_sample
from spatialel.model.sample import Sample, build_sample
from spatialel.results.calls import analysis
from spatialel.space.principal_axes import orientation_note

SmootherName = Literal["local_linear", "nadaraya_watson", "spline"]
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
    linear: Sequence[str] | None = None,
) -> SarELResult:
    """Fit y = m(x) + R with R = ρWR + ε, and give intervals for ρ, σ² and the curve m.

    Parameters
    ----------
    formula : str
        Such as `"y ~ x"`, with up to three numeric covariates. The spline takes up to twelve,
        with categories and fixed effects beside them.
    data : GeoDataFrame
    neighbors, weights : str, path, Neighbors, libpysal Graph or W, optional
        Two names for the neighbours; by default queen for polygons and the nearest six for points.
    smoother : {"local_linear", "nadaraya_watson", "spline"}
        Two kernels, or a penalised spline for each covariate, which suits real data better.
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
    linear : list of str, optional
        For the spline, numeric terms to keep straight. Each gets a coefficient in the table.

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
    >>> spline = sel.sar_el("crime ~ inc + hoval + cp", sel.example("columbus"), smoother="spline")
    >>> list(spline.shapes().index), list(spline.coef().index)
    (['inc', 'hoval'], ['cp', 'rho', 'sigma2'])
    """
    check_choice("smoother", smoother, SMOOTHERS)
    check_flags(corrected=corrected, coordinates=coordinates, principal_axes=principal_axes)
    check_flags(long_range=long_range, long_tails=long_tails)
    if (long_range or long_tails) and not corrected:
        raise InputError("long_range and long_tails need the corrected form, which is the default.")
    spline = smoother == "spline"
    if spline and not corrected:
        raise InputError("The published form uses a kernel, not the spline.")
    if spline and bandwidth is not None:
        raise InputError("The spline chooses its own smoothness. Leave out the bandwidth.")
    if linear is not None and not spline:
        raise InputError("A kernel has no straight terms.", USE_THE_SPLINE)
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
    build = partial(_sample, formula, spline)
    sample, matrix, notes = (linked_by_period if spline else linked_sample)(build, data, neighbors)
    if spline:
        straight = [] if linear is None else as_list(linear)
        covariates = smooth_covariates(sample, straight, bool(coordinates), principal_axes)
    else:
        covariates = covariates_of(sample, bool(coordinates), principal_axes)
    progress.report(0.1, "Factorising the neighbours")
    local_linear = smoother == "local_linear"
    design = build_design(
        sample, covariates, matrix, local_linear, bool(corrected), seed, principal_axes
    )
    with progress.stage(0.3, 1):
        result: SarELResult
        if spline:
            terms = build_terms(sample, covariates, bool(coordinates), design.order)
            result = spline_of_design(design, terms, sample, threshold, long_range, long_tails)
            own = spline_notes(result)
        else:
            result = sar_el_of_design(design, sample, bandwidth, threshold, long_range, long_tails)
            own = method_notes(result)
    if coordinates and not spline:
        notes = [*notes, orientation_note("The surface's kernel and scales", principal_axes)]
    return replace(
        result,
        settings={**result.settings, "principal_axes": bool(principal_axes)},
        remarks=(*own, *sample.notes, *notes),
    )


def sar_el_of_design(
    design: Design,
    sample: Sample,
    bandwidth: float | None = None,
    threshold: float | None = None,
    long_range: bool = False,
    long_tails: bool = False,
) -> KernelResult:
    """SAR EL with a kernel for the sample's outcome, on a design that is already built."""
    outcome, centre, outcome_scale = _standardised(design, sample)
    notes = Notes()
    chosen = bandwidth is None
    if bandwidth is None:
        with progress.stage(0, 0.4):
            bandwidth, notes = choose_bandwidth(design, outcome)
    check_bandwidth(design, bandwidth)
    residuals = outcome - design.smoother(bandwidth).smooth(outcome)
    _check_errors(sample, residuals)
    progress.report(0.4, "Estimating ρ")
    band: Band
    parameters: Parameters
    if design.corrected:
        parameters = CorrectedParameters(design, bandwidth, residuals)
        band = CorrectedBand(parameters, outcome, long_range)
    else:
        parameters = PublishedParameters(design, bandwidth, residuals)
        band = PublishedBand(parameters, outcome)
    rule = "corrected AIC" if design.corrected else "cross-validation"
    return KernelResult(
        n=len(sample),
        settings={
            **_settings(design, sample, threshold, long_range, long_tails),
            "smoother": "local_linear" if design.linear else "nadaraya_watson",
            "bandwidth": bandwidth,
            "bandwidth_rule": rule if chosen else "given",
            "curve_bandwidth": band.bandwidth,
        },
        remarks=tuple(notes),
        sample=sample,
        parameters=parameters,
        band=band,
        centre=centre,
        outcome_scale=outcome_scale,
    )


def spline_of_design(
    design: Design,
    terms: Terms,
    sample: Sample,
    threshold: float | None = None,
    long_range: bool = False,
    long_tails: bool = False,
) -> SplineResult:
    """The same with the spline, whose `terms` are built too."""
    outcome, centre, outcome_scale = _standardised(design, sample)
    progress.report(0, "Choosing the smoothness")
    straight = terms.columns[design.order, : terms.smooths[0].bends.start]
    _check_errors(sample, outcome - straight @ np.linalg.lstsq(straight, outcome)[0])
    fit = SplineFit(design, terms, outcome)
    _check_errors(sample, fit.best.residuals)
    progress.report(0.4, "Estimating ρ")
    parameters, panel = SplineParameters(fit), linked_panel(sample)
    places = None if panel is None else panel.places[design.order]
    return SplineResult(
        n=len(sample),
        settings={
            **_settings(design, sample, threshold, long_range, long_tails),
            "smoother": "spline",
            "linear": terms.controls,
        },
        sample=sample,
        parameters=parameters,
        limits=Limits(parameters, bool(long_range), places),
        centre=centre,
        outcome_scale=outcome_scale,
    )


def _standardised(design: Design, sample: Sample) -> tuple[np.ndarray, float, float]:
    """The outcome in the design's order and within ±1, with its centre and scale."""
    outcome = sample.outcome[design.order]
    centre = float(outcome.mean())
    scale = float(np.abs(outcome - centre).max())
    return (outcome - centre) / scale, centre, scale


def _check_errors(sample: Sample, residuals: np.ndarray) -> None:
    if np.abs(residuals).max() < 1e-6:
        raise InputError(
            f"The covariates determine {sample.outcome_name!r} exactly, so there are no errors to "
            "study. Choose another outcome or other covariates."
        )


def _settings(
    design: Design, sample: Sample, threshold: float | None, long_range: bool, long_tails: bool
) -> dict[str, Any]:
    return {
        "formula": sample.formula.text,
        "covariates": design.covariates.names,
        "corrected": design.corrected,
        "rho_range": (design.process.lowest, 1.0),
        "threshold": threshold,
        "seed": design.seed,
        "long_range": bool(long_range),
        "long_tails": bool(long_tails),
    }


def _sample(formula: str, spline: bool, data: gpd.GeoDataFrame) -> Sample:
    sample = build_sample(formula, data, effects=True)
    if sample.effects and not spline:
        raise InputError("A kernel cannot absorb fixed effects.", USE_THE_SPLINE)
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
