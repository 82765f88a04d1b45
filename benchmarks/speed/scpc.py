"""SCPC and default block EL beside scpc-python, for three coefficients."""

import time
from collections.abc import Callable

import geopandas as gpd
import numpy as np

import spatialel as sel
from benchmarks.pages import markdown_table
from benchmarks.timing import measure

FORMULAS = {
    "elect80": "pc_turnout ~ pc_college + pc_income",
    "lucas_houses": "np.log(price) ~ tla + yrbuilt",
}
CASES = ["elect80", "lucas_houses", 25_000, 100_000, 1_000_000]
WITH_PEER = CASES[:3]


def load(case: str | int) -> tuple[str, gpd.GeoDataFrame]:
    """An example, or that many points in 200 clusters whose widths differ fifty-fold."""
    if isinstance(case, str):
        return FORMULAS[case], sel.example(case)
    rng = np.random.default_rng(0)
    centres, widths = rng.random((200, 2)), 10 ** rng.uniform(-3, -1.3, 200)
    member = rng.integers(200, size=case)
    lon, lat = (10 * (centres[member] + widths[member, None] * rng.normal(size=(case, 2)))).T
    y, a, b = rng.normal(size=(3, case))
    columns = {"y": y, "a": a + np.sin(lon / 2), "b": b, "lon": lon, "lat": lat}
    return "y ~ a + b", gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(lon, lat), crs=4326)


def ours(method: str, case: str | int) -> Callable[[], object]:
    formula, data = load(case)
    analyse = getattr(sel, method)
    analyse(formula, data.iloc[:1000]).table()
    return lambda: analyse(formula, data).table()


def second_outcome(case: str | int) -> Callable[[], float]:
    formula, data = load(case)
    data["other"] = np.random.default_rng(1).normal(size=len(data))

    def run() -> float:
        sel.scpc(formula, data)
        start = time.perf_counter()
        sel.scpc("other ~" + formula.split("~")[1], data).table(0.9)
        return time.perf_counter() - start

    return run


def peer(case: str | int) -> Callable[[], object]:
    import statsmodels.formula.api as smf
    from scpc import scpc

    formula, data = load(case)
    return lambda: scpc(smf.ols(formula, data).fit(), data, lon="lon", lat="lat").scpcstats


def section() -> str:
    rows = []
    for case in CASES:
        repeats = {100_000: 3, 1_000_000: 2}.get(case, 7)
        scpc, block_el = (measure(ours, m, case, repeats=repeats) for m in ("scpc", "block_el"))
        theirs = measure(peer, case, repeats=1) if case in WITH_PEER else None
        rows.append(
            [
                case if isinstance(case, str) else f"{case:,} clustered points",
                f"{theirs.seconds:.1f} s, {theirs.megabytes:,.0f} MB" if theirs else "not run",
                f"{scpc.seconds:.2f} s, {scpc.megabytes:,.0f} MB",
                f"{theirs.seconds / scpc.seconds:.0f} ×" if theirs else "",
                f"{measure(second_outcome, case, repeats=1).value:.2f} s",
                f"{block_el.seconds:.2f} s, {block_el.megabytes:,.0f} MB",
                f"{block_el.seconds / scpc.seconds:.1f} ×",
            ]
        )
    header = ["data", "scpc-python 0.1.2", "SCPC", "speed-up", "SCPC, second outcome"]
    return (
        "Three coefficients, conditional, from the formula to the table: our best of seven runs "
        "(fewer on the two largest), and one run of the peer. The clustered points lie "
        "in 200 Gaussian clusters of very different widths, in longitude and latitude.\n\n"
        + markdown_table([*header, "block EL", "block EL / SCPC"], rows)
    )
