"""Choosing the bandwidth: by a corrected AIC that allows for ρ, or by cross-validation."""

import math

import numpy as np
import pandas as pd

from spatialel.core import progress
from spatialel.core.errors import InputError
from spatialel.core.notes import Notes
from spatialel.methods.sar_el.covariates import TRY_THE_SPLINE
from spatialel.methods.sar_el.design import Design
from spatialel.numerics.sar.smoothers import BinnedSmoother

# Three to each doubling.
CANDIDATES = tuple(float(f"{2 ** (-step / 3):.2g}") for step in range(21))
_SMALLEST = {1: 0.009, 2: 0.02, 3: 0.039}
# The corrected curve is drawn at half its bandwidth, which must stay small enough to show a bend.
# These bounds are judgements.
_LARGEST_CORRECTED = {1: 0.5, 2: 0.8, 3: 1.0}
_LEAST_FREEDOM = 4


def candidates(design: Design) -> list[float]:
    """The bandwidths that are tried, from the widest."""
    dimensions = design.scaled.shape[1]
    largest = _LARGEST_CORRECTED[dimensions] if design.corrected else 1
    return [h for h in CANDIDATES if _SMALLEST[dimensions] <= h <= largest]


def corrected_aic(deviance: np.ndarray, parameters: np.ndarray, n: int) -> np.ndarray:
    """The criterion for a smoother whose trace is `parameters`; ρ and σ² count too."""
    return deviance + 2 * n * (parameters + 2) / np.maximum(n - parameters - 3, 1e-9)


def bandwidth_criterion(design: Design, outcome: np.ndarray) -> dict[str, np.ndarray]:
    """Each candidate `bandwidth`, from the widest, with its `criterion` and `parameters` (tr S)."""
    n, tried = len(design), candidates(design)
    residuals: list[np.ndarray] = []
    leverages = []
    for bandwidth in tried:
        progress.report(len(residuals) / len(tried), "Choosing the bandwidth")
        smoother = design.smoother(bandwidth)
        if residuals and smoother.leverage.sum() > n / 2:
            break
        residuals.append(outcome - smoother.smooth(outcome))
        leverages.append(smoother.leverage)
    errors, parameters = np.column_stack(residuals), np.sum(leverages, axis=1)
    if design.corrected:
        deviance = design.process.most_likely(errors, design.process.weights @ errors)[1]
        criterion = corrected_aic(deviance, parameters, n)
    else:
        criterion = ((errors.T / np.maximum(1 - np.array(leverages), 1e-9)) ** 2).mean(axis=1)
    bandwidths = np.array(tried[: len(criterion)])
    return {"bandwidth": bandwidths, "criterion": criterion, "parameters": parameters}


def criterion_table(design: Design, outcome: np.ndarray, outcome_scale: float) -> pd.DataFrame:
    """The criterion by bandwidth, for an outcome that was divided by `outcome_scale`."""
    table = pd.DataFrame(bandwidth_criterion(design, outcome)).set_index("bandwidth").sort_index()
    if design.corrected:
        return table.assign(
            criterion=table["criterion"] + 2 * len(design) * math.log(outcome_scale)
        )
    return table.assign(criterion=table["criterion"] * outcome_scale**2)


def choose_bandwidth(design: Design, outcome: np.ndarray) -> tuple[float, Notes]:
    """The candidate with the least criterion, and a note if it is the smallest."""
    found = bandwidth_criterion(design, outcome)
    best = int(np.argmin(found["criterion"]))
    bandwidth, notes = float(found["bandwidth"][best]), Notes()
    if 0 < best == len(found["criterion"]) - 1:
        notes.warn(
            "smallest_bandwidth",
            f"the bandwidth, {bandwidth:g}, is at its floor, so the curve may zigzag where rows "
            "are few and miss detail where they are many.",
            TRY_THE_SPLINE,
        )
    return bandwidth, notes


def check_bandwidth(design: Design, bandwidth: float) -> None:
    """Refuse a bandwidth that the smoother cannot resolve, or that leaves no residuals."""
    n, dimensions = design.scaled.shape
    least = 1e-3 if design.dense else BinnedSmoother.least_bandwidth(dimensions)
    if bandwidth < least:
        raise InputError(
            f"The bandwidth is a share of each covariate's range, and here it must be at least "
            f"{math.ceil(least * 1e4) / 1e4:g}, not {bandwidth:g}."
        )
    if design.smoother(bandwidth).leverage.sum() > min(n - _LEAST_FREEDOM, 0.8 * n):
        raise InputError(
            f"At bandwidth {bandwidth:g} the curve passes through nearly every row, and too little "
            "is left to estimate the errors. Use a larger bandwidth or fewer covariates."
        )
