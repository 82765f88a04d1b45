"""`regress` on untidy data, beside the balanced linear case."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import spatialel as sel
from benchmarks.pages import markdown_table
from benchmarks.timing import measure
from spatialel.simulation.walks import random_walk
from spatialel.space.locations import locate

YEARS = 10
MAPS = {"elect80 over ten years": "elect80", "lucas_houses": "lucas_houses"}
# The formula, less any effects of places and years, and the arguments.
CASES = {
    "Balanced and linear": ("y ~ x + z", {}),
    "Weights": ("y ~ x + z", {"weights": "w"}),
    "10% of the cells missing": ("gaps ~ x + z", {}),
    "30% of the cells missing": ("wide_gaps ~ x + z", {}),
    "1,000 effects": ("y ~ x + z | group", {}),
    "Logit": ("high ~ x + z", {"model": "logit"}),
    "Poisson, with exposure": ("count ~ x + z + exposure(w)", {"model": "poisson"}),
    "Measurement error": ("y ~ x + z", {"measurement_error": {"x": 0.01}}),
}


def simulated(name: str) -> pd.DataFrame:
    """Walks with some noise on the map's own places."""
    shapes, rng = sel.example(name)[["geometry"]], np.random.default_rng(0)
    years, locations = YEARS if name == "elect80" else 1, locate(shapes)
    year, place = np.divmod(np.arange(years * len(shapes)), len(shapes))
    walks = random_walk(locations).draw(3 * years, seed=0).T.reshape(3, -1)
    x, z, errors = walks + 0.2 * rng.normal(size=walks.shape)
    centres = rng.choice(len(shapes), 1000 // years, replace=False)
    region = KDTree(locations.plane[centres]).query(locations.plane)[1]
    y, w, lost = x / 2 + errors, rng.lognormal(size=len(x)), rng.random(len(x))
    return shapes.iloc[place].assign(
        **({"place": place, "year": 2000 + year} if years > 1 else {}),
        x=x,
        z=z,
        y=y,
        w=w,
        gaps=np.where(lost < 0.1, np.nan, y),
        wide_gaps=np.where(lost < 0.3, np.nan, y),
        group=region[place] * years + year,
        high=(y + rng.logistic(size=len(y)) > 0).astype(int),
        count=rng.poisson(10 * w * np.exp(y / 2)),
    )


def regression(name: str, case: str) -> Callable[[], object]:
    data, (formula, options) = simulated(name), CASES[case]
    if "year" in data and case != "Logit":
        formula += " + place + year" if "|" in formula else " | place + year"
    return lambda: sel.regress(formula, data, **options).table()


def section() -> str:
    rows = {case: [case] for case in CASES}
    for name in MAPS.values():
        timings = [measure(regression, name, case, repeats=2) for case in CASES]
        for row, timing in zip(rows.values(), timings, strict=True):
            row.append(f"{timing.seconds:.1f} s ({timing.seconds / timings[0].seconds:.1f} ×)")
            row.append(f"{timing.megabytes:,.0f} MB")
    header = ["Model", *(heading for title in MAPS for heading in (title, "Memory"))]
    return markdown_table(header, rows.values())
