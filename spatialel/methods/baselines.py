"""The usual intervals, for comparison: classical, HC1 and Conley."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from spatialel.errors import check_choice, listing
from spatialel.methods.fit import Fit
from spatialel.methods.results import Result, number
from spatialel.numerics.distances import distances


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class WaldResult(Result):
    """Estimate ± quantile × standard error; `degrees` of freedom are inf for the normal."""

    method = "wald"
    title = "Wald intervals"

    terms: tuple[str, ...]
    estimates: np.ndarray
    std_errors: np.ndarray
    degrees: float

    def _table(self, level: float) -> pd.DataFrame:
        margin = stats.t.isf((1 - level) / 2, self.degrees) * self.std_errors
        return pd.DataFrame(
            {
                "estimate": self.estimates,
                "std_error": self.std_errors,
                "lower": self.estimates - margin,
                "upper": self.estimates + margin,
                "p_value": 2 * stats.t.sf(np.abs(self.estimates / self.std_errors), self.degrees),
            },
            index=list(self.terms),
        )


def classical(fit: Fit) -> WaldResult:
    """The t interval for independent errors of equal variance."""
    n, degrees = len(fit.residuals), _residual_degrees(fit)
    variances = fit.residuals @ fit.residuals / degrees * (fit.influence**2).sum(axis=0) / n**2
    return _wald(fit, variances, degrees)


def hc1(fit: Fit) -> WaldResult:
    """The t interval for independent errors of any variance."""
    n, degrees = len(fit.residuals), _residual_degrees(fit)
    scores = fit.influence * fit.residuals[:, None] / n
    return _wald(fit, (scores**2).sum(axis=0) * n / degrees, degrees)


def conley(fit: Fit, cutoff: float | None = None, kernel: str = "uniform") -> WaldResult:
    """Conley's interval; the default cutoff takes in the nearest tenth of the pairs."""
    check_choice("kernel", kernel, ["uniform", "bartlett"])
    apart = distances(fit.locations.points, fit.locations.points)
    if cutoff is None:
        cutoff = float(np.quantile(apart[np.triu_indices(len(apart), 1)], 0.1))
    weights = (
        apart <= cutoff * (1 + 1e-9) if kernel == "uniform" else np.maximum(1 - apart / cutoff, 0)
    )
    scores = fit.unit_sums(fit.influence * fit.residuals[:, None]) / len(fit.residuals)
    variances = (scores * (weights @ scores)).sum(axis=0)
    notes = [f"Conley: {kernel} kernel, cutoff {number(cutoff)} {fit.locations.unit}."]
    if (variances <= 0).any():
        negative = listing(np.array(fit.terms)[variances <= 0])
        notes.append(f"Conley's variance is negative for {negative}, so it gives no interval.")
    settings = {"conley_kernel": kernel, "conley_cutoff": cutoff}
    return _wald(fit, np.where(variances > 0, variances, np.nan), np.inf, notes, settings)


def _residual_degrees(fit: Fit) -> int:
    return len(fit.residuals) - len(fit.terms) - fit.absorbed


def _wald(
    fit: Fit,
    variances: np.ndarray,
    degrees: float,
    notes: list[str] | None = None,
    settings: dict[str, object] | None = None,
) -> WaldResult:
    return WaldResult(
        n=len(fit.sample),
        settings=settings or {},
        remarks=tuple(notes or ()),
        terms=fit.terms,
        estimates=fit.coefficients,
        std_errors=np.sqrt(variances),
        degrees=degrees,
    )
