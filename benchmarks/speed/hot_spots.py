"""How long hot spots and local clusters take, the latter beside esda."""

import time
import warnings
from collections.abc import Callable
from typing import Any

import spatialel as sel
from benchmarks.pages import markdown_table
from benchmarks.timing import measure
from spatialel.methods.local_moran.api import PERMUTATIONS

CASES = [("chetty_zones", "am"), ("elect80", "pc_turnout"), ("lucas_houses", "log(price)")]


def prepare_hot_spots(name: str, column: str) -> Callable[[], Any]:
    sel.hot_spots("pc_income", sel.example("elect80")[:1100])
    data = sel.example(name)

    def work() -> tuple[int, float]:
        result = sel.hot_spots(column, data)
        result.mapped()
        start = time.perf_counter()
        sel.hot_spots(column, data, threshold=result.threshold * 1.01).mapped()
        return result.n, time.perf_counter() - start

    return work


def prepare_clusters(peer: bool) -> Callable[[], Any]:
    import esda

    def clusters(data: Any) -> None:
        if not peer:
            sel.local_moran("pc_turnout", data).mapped()
            return
        graph = sel.neighbors(data)
        with warnings.catch_warnings(action="ignore"):
            esda.Moran_Local(
                data["pc_turnout"], graph, permutations=PERMUTATIONS, keep_simulations=False
            )

    data = sel.example("elect80")
    clusters(data[:100])
    return lambda: clusters(data)


def section() -> str:
    rows = []
    for name, column in CASES:
        seconds, megabytes, (n, again) = measure(prepare_hot_spots, name, column, repeats=1)
        times = [f"{seconds - again:.1f}", f"{again:.2f}", f"{megabytes:,.0f}"]
        rows.append([name, f"{n:,}", f"`{column}`", *times])
    header = ["Data", "n", "Column", "Seconds", "A new threshold (s)", "Memory (MB)"]
    own, peer = (measure(prepare_clusters, peer, repeats=1).seconds for peer in (False, True))
    return (
        f"{markdown_table(header, rows)}\n\n`sel.local_moran` on elect80, with up to "
        f"{PERMUTATIONS:,} shuffles a row, takes {own:.1f} s; "
        f"esda's `Moran_Local` takes {peer:.1f} s."
    )
