"""`persistence` beside spur-python, and `regress` and the persistence warning beside SCPC."""

from collections.abc import Callable
from unittest.mock import patch

import spatialel as sel
from benchmarks.pages import markdown_table
from benchmarks.speed.scpc import load, ours
from benchmarks.timing import Timing, measure

FORMULA = "pc_turnout ~ pc_college + pc_homeownership + pc_income"
CASES = ("elect80", "lucas_houses")


def both_tests() -> Callable[[], object]:
    data = sel.example("elect80")
    return lambda: sel.persistence(FORMULA, data).table()


def peers_tests() -> Callable[[], object]:
    from spur import spurtest

    data, tests = sel.example("elect80"), ("i1resid", "i0resid")
    return lambda: [spurtest(FORMULA, data, test=t, lon="lon", lat="lat").pvalue for t in tests]


def regression(case: str | int) -> Callable[[], object]:
    formula, data = load(case)
    sel.regress(formula, data.iloc[:6000])
    return lambda: sel.regress(formula, data).to_dict()


def unwarned(case: str | int) -> Callable[[], object]:
    patch("spatialel.methods.scpc.api.premise_notes", return_value=[]).start()
    return ours("scpc", case)


def cost(timing: Timing) -> str:
    return f"{timing.seconds:.2f} s, {timing.megabytes:,.0f} MB"


def section() -> str:
    own, theirs = measure(both_tests, repeats=5), measure(peers_tests, repeats=1)
    rows = []
    for case in CASES:
        scpc, bare = measure(ours, "scpc", case, repeats=5), measure(unwarned, case, repeats=5)
        whole = measure(regression, case, repeats=2)
        warning, ratio = scpc.seconds / bare.seconds - 1, whole.seconds / scpc.seconds
        rows.append([case, cost(scpc), f"{warning:.0%}", cost(whole), f"{ratio:.1f} ×"])
    header = ["data", "SCPC", "added by its warning", "`regress`", "`regress` / SCPC"]
    return "\n\n".join(
        [
            f"Both unit-root tests for `{FORMULA}` on elect80 take {cost(own)} (best of five). "
            f"spur-python 0.1.1 at its defaults takes {cost(theirs)} (one run), "
            f"{theirs.seconds / own.seconds:.0f} times as long.",
            "`regress` on the models of the first table. Its time includes the result in levels "
            "and both tests.",
            markdown_table(header, rows),
        ]
    )
