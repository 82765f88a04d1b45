"""`persistence` beside spur-python, and `regress` and the persistence warning beside SCPC."""

from collections.abc import Callable
from unittest.mock import patch

import spatialel as sel
from benchmarks.pages import markdown_table
from benchmarks.speed.scpc import load, ours
from benchmarks.timing import Timing, measure

TESTED = {
    "pc_turnout ~ 1": ("i1", "i0"),
    "pc_turnout ~ pc_college + pc_homeownership + pc_income": ("i1resid", "i0resid"),
}
CASES = ("elect80", "lucas_houses", 1_000_000)


def both_tests(formula: str) -> Callable[[], object]:
    data = sel.example("elect80")
    return lambda: sel.persistence(formula, data).table()


def peers_tests(formula: str) -> Callable[[], object]:
    from spur import spurtest

    data, given = sel.example("elect80"), formula.removesuffix(" ~ 1")
    return lambda: [
        spurtest(given, data, test=t, lon="lon", lat="lat").pvalue for t in TESTED[formula]
    ]


def regression(case: str | int) -> Callable[[], object]:
    formula, data = load(case)
    sel.regress(formula, data.iloc[:1500])
    return lambda: sel.regress(formula, data).table()


def unwarned(case: str | int) -> Callable[[], object]:
    patch("spatialel.methods.scpc.api.premise_notes", return_value=[]).start()
    return ours("scpc", case)


def section() -> str:
    def cost(timing: Timing) -> str:
        return f"{timing.seconds:.2f} s, {timing.megabytes:,.0f} MB"

    tests, regressions = [], []
    for formula in TESTED:
        own, theirs = (
            measure(both_tests, formula, repeats=5),
            measure(peers_tests, formula, repeats=1),
        )
        tests.append(
            [f"`{formula}`", cost(theirs), cost(own), f"{theirs.seconds / own.seconds:.0f} ×"]
        )
    for case in CASES:
        repeats = 5 if isinstance(case, str) else 1
        scpc, bare = (
            measure(ours, "scpc", case, repeats=repeats),
            measure(unwarned, case, repeats=repeats),
        )
        whole = measure(regression, case, repeats=min(repeats, 2))
        regressions.append(
            [
                case if isinstance(case, str) else f"{case:,} clustered points",
                cost(scpc),
                f"{scpc.seconds / bare.seconds - 1:.0%}",
                cost(whole),
                f"{whole.seconds / scpc.seconds:.1f} ×",
            ]
        )
    return "\n\n".join(
        [
            "Both unit-root tests on elect80: our best of five runs, and one run of the peer at "
            "its defaults.",
            markdown_table(["model", "spur-python 0.1.1", "`persistence`", "speed-up"], tests),
            "`regress` on the models of the first table. Its time includes the result in levels "
            "and both tests.",
            markdown_table(
                ["data", "SCPC", "added by its warning", "`regress`", "`regress` / SCPC"],
                regressions,
            ),
        ]
    )
