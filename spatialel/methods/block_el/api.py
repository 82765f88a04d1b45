"""`block_el`: intervals from spatial block empirical likelihood."""

import geopandas as gpd

from spatialel import progress
from spatialel.errors import check_choice, check_count
from spatialel.methods.benchmark import benchmark
from spatialel.methods.block_el.coefficients import coefficients
from spatialel.methods.block_el.result import BlockELResult
from spatialel.methods.block_el.window_calibration import calibrate_windows
from spatialel.methods.concentration import concentration_notes
from spatialel.methods.fit import Fit, fit_model
from spatialel.methods.results import analysis
from spatialel.numerics.null_distribution import DRAWS
from spatialel.numerics.scalar_el import scalar_statistics
from spatialel.space.windows import Windows


@analysis
def block_el(
    formula: str,
    data: gpd.GeoDataFrame,
    *,
    max_corr: float = 0.03,
    blocks: Windows | None = None,
    calibration: str = "benchmark",
    cluster: str | None = None,
    seed: int = 0,
) -> BlockELResult:
    """Block empirical likelihood intervals for a mean or for regression coefficients.

    Parameters
    ----------
    formula : str
        Such as `"y ~ x1 + x2"`, or `"y ~ 1"` for a mean.
    data : GeoDataFrame
    max_corr : float
        The largest average pairwise correlation to guard against.
    blocks : Windows, optional
    calibration : {"benchmark"}
    cluster : str, optional
        A column whose groups may be correlated in any way within.
    seed : int
        Fixes the draws behind the critical values.
    """
    check_choice("calibration", calibration, ["benchmark"])
    return block_el_of_fit(fit_model(formula, data, cluster), max_corr, blocks, seed)


def block_el_of_fit(
    fit: Fit, max_corr: float = 0.03, windows: Windows | None = None, seed: int = 0
) -> BlockELResult:
    """Default block EL for a regression that is already fitted."""
    seed = check_count("seed", seed, 0)
    windows = windows or Windows()
    progress.report(0, "Measuring distances")
    family = benchmark(fit.locations, max_corr)
    layout = windows.lay_out(fit.locations)
    with progress.stage(0.1, 1):
        calibrated = calibrate_windows(fit, layout, family, seed)
    return BlockELResult(
        n=len(fit.sample),
        settings={
            "formula": fit.sample.formula.text,
            "max_corr": family.max_corr,
            "blocks": windows,
            "block_count": len(layout),
            "calibration": "benchmark",
            "seed": seed,
        },
        remarks=(
            *fit.notes,
            *concentration_notes(fit),
            *family.notes,
            *calibrated.notes,
            f"Block EL's critical values and p-values come from {DRAWS:,} simulated maps.",
        ),
        fit=fit,
        layout=layout,
        coefficients=tuple(coefficients(fit, layout.sums, scalar_statistics)),
        nulls=calibrated.nulls,
    )
