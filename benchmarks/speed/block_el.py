"""Lattice blocks, the Bartlett bootstrap, and profile EL beside statsmodels'."""

import geopandas as gpd
import numpy as np

import spatialel as sel
from benchmarks.pages import markdown_table
from benchmarks.timing import measure

MODEL = "am ~ gini + fracsm"


def our_profile():
    data, blocks = sel.example("chetty_zones"), sel.LatticeBlocks(size=1)
    return lambda: sel.block_el(MODEL, data, blocks=blocks, calibration="chi2").interval("gini")


def peer_profile():
    from statsmodels.formula.api import ols

    fit = ols(MODEL, sel.example("chetty_zones")).fit()
    return lambda: fit.conf_int_el(1)


def large_lattice(size, calibration):
    x, y = np.indices((1000, 1000)).reshape(2, -1)
    values = np.random.default_rng(0).standard_normal(len(x))
    data = gpd.GeoDataFrame({"z": values}, geometry=gpd.points_from_xy(x, y))
    blocks = sel.LatticeBlocks(size=size)
    return lambda: sel.block_el("z ~ 1", data, blocks=blocks, calibration=calibration).interval()


def on_hopkins(options):
    data, blocks = sel.example("hopkins"), sel.LatticeBlocks()
    return lambda: sel.block_el("herb ~ 1", data, blocks=blocks, **options).table()


def section():
    ours, peer = measure(our_profile), measure(peer_profile, repeats=1)
    gap = np.abs(np.subtract(ours.value, peer.value)).max()
    lattices = [(4, "chi2"), (24, "chi2"), (100, "chi2"), (24, "benchmark")]
    large = [(case, measure(large_lattice, *case, repeats=2)) for case in lattices]
    hopkins = {
        "the mean, with 999 Bartlett resamples": {"calibration": "bartlett"},
        "the mean, calibrated on the benchmark": {},
        "an exponential variogram and its tests, on the benchmark": {
            "estimate": "variogram",
            "model": "exponential",
        },
    }
    return "\n\n".join(
        [
            f"With each row as its own block, the profile interval for `gini` in `{MODEL}` on "
            f"`chetty_zones` takes {ours.seconds:.3f} s, formula included. statsmodels' "
            f"`conf_int_el` takes {peer.seconds:.2f} s, {peer.seconds / ours.seconds:.0f} times as "
            f"long. The limits differ by {gap:.0e}.",
            "A mean's interval on a 1000 × 1000 lattice of points, finding the lattice included:",
            markdown_table(
                ["block size", "calibration", "seconds", "against size 4", "MB"],
                [
                    [
                        *case,
                        f"{timing.seconds:.2f}",
                        f"{timing.seconds / large[0][1].seconds:.2f}",
                        f"{timing.megabytes:.0f}",
                    ]
                    for case, timing in large
                ],
            ),
            markdown_table(
                ["`hopkins`, default lattice blocks", "seconds"],
                [[n, f"{measure(on_hopkins, o).seconds:.2f}"] for n, o in hopkins.items()],
            ),
        ]
    )
