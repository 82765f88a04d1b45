"""What is measured in one cell of a SAR EL simulation."""

import numpy as np

from benchmarks.evidence.sar_designs import ERRORS, Layout

POINTS = np.array([0.2, 0.5, 0.8])
LIMITS = ["lower", "upper"]


def default_cell(layout: Layout, rho: float, errors: str, count: int, bands: int) -> dict:
    """Coverages and lengths of the default form; the simultaneous band in the first `bands` runs.

    Lengths for m are in standard deviations of ε.
    """
    variance, truth = ERRORS[errors][1], layout.curve(POINTS)
    tables, curves, held = [], [], []
    for result in layout.replications(rho, errors, count):
        tables.append(result.table().to_numpy()[:, 1:3])
        curves.append(result.curve(POINTS).to_numpy() - truth[:, None])
        if len(held) < bands:
            band = result.along(simultaneous=True)
            held.append(covers(band.to_numpy()[:, 1:3], layout.curve(band.index.values)).all())
    tables, curves = np.array(tables), np.array(curves) / np.sqrt(variance)
    return {
        "rho": covers(tables[:, 0], rho).mean(),
        "rho length": np.diff(tables[:, 0]).mean(),
        "sigma2": covers(tables[:, 1], variance).mean(),
        "m": covers(curves[:, :, 1:], 0).mean(axis=0),
        "m length": np.median(np.diff(curves[:, :, 1:])),
        "m needed": 2 * np.quantile(np.abs(curves[:, :, 0]), 0.95),
        "band": np.mean(held),
    }


def map_cell(layout: Layout, rho: float, count: int) -> dict:
    """Coverage of ρ and of m at the rows, and how the regions for m's median come out."""
    threshold, rows = float(np.median(layout.means)), []
    for result in layout.replications(rho, "normal", count):
        verdicts = result.exceedance(threshold).to_numpy()
        above, below = verdicts == "above", verdicts == "below"
        wrong = (above & (layout.means < threshold)) | (below & (layout.means > threshold))
        band = result.curve(result.band.design.covariates.values, simultaneous=True)
        rows.append(
            [
                covers(result.table().loc["rho", LIMITS].to_numpy(), rho),
                covers(result.mapped()[LIMITS].to_numpy(), layout.means).mean(),
                covers(band[LIMITS].to_numpy(), layout.means).all(),
                not wrong.any(),
                (above | below).mean(),
            ]
        )
    return dict(zip(["rho", "m", "band", "right", "decided"], np.mean(rows, axis=0), strict=True))


def published_cell(layout: Layout, rho: float, errors: str, count: int, fixed: bool) -> dict:
    """The published form's EL and normal intervals for ρ, and its interval for m(0.5)."""
    bandwidth = 0.5 * len(layout.data) ** -0.2 if fixed else None
    options = {"corrected": False, "smoother": "nadaraya_watson", "bandwidth": bandwidth}
    limits = []
    for result in layout.replications(rho, errors, count, **options):
        # As in `table`, which would also spend most of its time on σ².
        found = result.parameters
        curve = result.curve(0.5).to_numpy()[0, 1:3] - layout.curve(0.5) + rho
        limits.append(
            [[*map(found.rho, found.logit_limits(0.95))], found.normal_limits(0.95), curve]
        )
    el, normal, m = covers(np.array(limits), rho).mean(axis=0)
    el_length, normal_length, _ = np.diff(limits).mean(axis=0)[:, 0]
    return {"EL": el, "NA": normal, "EL length": el_length, "NA length": normal_length, "m": m}


def covers(limits: np.ndarray, truth: np.ndarray | float) -> np.ndarray:
    return (limits[..., 0] <= truth) & (truth <= limits[..., 1])
