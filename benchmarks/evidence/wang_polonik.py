"""Table 1 of Wang and Polonik (2024): coverage of adjusted blocks for the mean of an AR(1)."""

import geopandas as gpd
import numpy as np
from scipy.signal import lfilter
from scipy.stats import chi2

import spatialel as sel
from benchmarks.pages import markdown_table
from spatialel.numerics.el.high_precision import high_precision
from spatialel.numerics.el.pseudo_rows import Adjustment
from spatialel.space.locations import locate

REPLICATIONS, HIGH_PRECISION_REPLICATIONS = 4000, 1000
ADJUSTMENTS = (None, "log", 0.8, 1.0, "high_precision")
# By (ρ, d, n), each adjustment's block length (0 is progressive) and printed coverage at 95%.
PRINTED = {
    (-0.2, 3, 100): [(3, 0.94), (3, 0.97), (3, 0.95), (14, 0.95), (14, 0.94)],
    (-0.2, 3, 400): [(6, 0.94), (0, 0.96), (7, 0.94), (7, 0.95), (0, 0.95)],
    (0.2, 3, 100): [(3, 0.89), (4, 0.95), (3, 0.90), (14, 0.95), (12, 0.96)],
    (0.2, 3, 400): [(9, 0.93), (6, 0.95), (9, 0.94), (9, 0.94), (8, 0.95)],
    (0.5, 3, 100): [(5, 0.77), (5, 0.97), (16, 0.88), (14, 0.95), (14, 0.95)],
    (0.5, 3, 400): [(10, 0.87), (13, 0.96), (10, 0.89), (10, 0.89), (0, 0.96)],
    (0.5, 4, 100): [(4, 0.72), (16, 0.94), (14, 0.86), (14, 0.92), (13, 0.94)],
    (0.5, 4, 400): [(9, 0.85), (11, 0.95), (9, 0.87), (9, 0.87), (0, 0.97)],
    (0.8, 2, 100): [(9, 0.67), (7, 0.98), (16, 0.86), (16, 0.95), (4, 0.94)],
    (0.8, 2, 400): [(16, 0.85), (16, 0.95), (16, 0.86), (16, 0.87), (13, 0.96)],
}


def series(rho, d, n, count):
    """Stationary AR(1) series, shaped (n, count, d)."""
    noise = np.random.default_rng([d, n, count]).standard_normal((n, count, d))
    noise[0] /= np.sqrt(1 - rho**2)
    return lfilter([1], [1, -rho], noise, axis=0)


def statistics(values, length, adjust, shrink=True, factor=False):
    """ℓ at the true mean for each series. The paper leaves out the `factor` n/(QM)."""
    n = len(values)
    blocks = sel.LatticeBlocks(length, overlap=False) if length else sel.ProgressiveBlocks()
    line = gpd.GeoDataFrame(geometry=gpd.points_from_xy(np.arange(n), np.zeros(n)))
    layout = blocks.lay_out(locate(line))
    sums = layout.sums(values).swapaxes(0, 1)
    if adjust == "high_precision":
        at_estimate = layout.sums(values - values.mean(axis=0)).swapaxes(0, 1)
        sizes = [high_precision(rows, layout.places, 0) for rows in at_estimate]
        found = [
            Adjustment(a, shrink).statistics(t[None])[0] for a, t in zip(sizes, sums, strict=True)
        ]
    else:
        found = Adjustment(np.log(n) / 2 if adjust == "log" else adjust or 0, shrink).statistics(
            sums
        )
    return np.array(found) * (layout.factor if factor else 1)


def coverage(rho, d, n, length, adjust, count=REPLICATIONS, **options):
    found = statistics(series(rho, d, n, count), length, adjust, **options)
    return float(np.mean(found <= chi2.ppf(0.95, d)))


def section():
    lines, gaps = [], {adjust: [] for adjust in ADJUSTMENTS}
    for design, cells in PRINTED.items():
        lines.append(list(design))
        for adjust, (length, printed) in zip(ADJUSTMENTS, cells, strict=True):
            count = HIGH_PRECISION_REPLICATIONS if adjust == "high_precision" else REPLICATIONS
            ours = coverage(*design, length, adjust, count)
            gaps[adjust].append(ours - printed)
            lines[-1].append(f"{ours:.2f} ({printed:.2f}), M = {length or 'pro'}")
    lines.append(["largest gap", "", "", *(f"{max(gap, key=abs):+.2f}" for gap in gaps.values())])
    few = (0.5, 3, 100, 14, 1.0)
    return "\n\n".join(
        [
            "Coverage of the 95% region for the mean of a d-dimensional AR(1) series, with the "
            "figure from their Table 1 in brackets. M is the length of the disjoint blocks; pro is "
            f"progressive. Ours come from {REPLICATIONS:,} series a cell "
            f"({HIGH_PRECISION_REPLICATIONS:,} for high precision) and theirs from 1,000, so a gap "
            "of up to 0.02 or 0.03 is noise.",
            markdown_table(
                ["ρ", "d", "n", "plain", "a = log(n)/2", "a = 0.8", "a = 1", "high precision"],
                lines,
            ),
            "Where the two differ, and why:",
            "\n".join(
                [
                    "- **The pseudo-row is shrunk.** As printed, the statistic is bounded: at "
                    f"ρ = 0.5, d = 3, n = 100, M = 14 and a = 1, `shrink=False` covers "
                    f"{coverage(*few, shrink=False):.2f}.",
                    "- **The factor n/(QM) is left out here**, as the paper takes it to be 1 for "
                    "disjoint blocks. `block_el` keeps it, and that cell then covers "
                    f"{coverage(*few, factor=True):.2f}.",
                    "- **Each printed M is the best of 16 choices**, picked on the same series "
                    "that measure its coverage. That draws the printed figures towards 0.95.",
                    "- **Progressive blocks with a = log(n)/2 cover more than printed.** Block "
                    "means, or another rule for the last block, do not close the gap.",
                    "- **The high-precision column is not reproduced.** We apply two corrections "
                    "to equations 13 and 14, without which a is not half the Bartlett factor for "
                    "independent data, and the paper does not give the details of its bootstrap. "
                    "With 7 to 50 blocks the estimate of a is very noisy, so such details matter.",
                ]
            ),
        ]
    )
