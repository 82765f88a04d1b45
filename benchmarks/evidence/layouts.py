"""Coverage and length of every method, on every shipped layout, design and kind of error."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

import spatialel as sel
from benchmarks.evidence.designs import DESIGNS, LAYOUTS, design
from benchmarks.pages import markdown_table
from spatialel.methods.benchmark import benchmark
from spatialel.methods.compare.result import LABELS as ALL_LABELS
from spatialel.numerics.t_ratio import TRatio
from spatialel.simulation.error_models import ERRORS, STATIONARY
from spatialel.simulation.replication import METHODS

LABELS = {method: ALL_LABELS[method] for method in METHODS}
REPLICATIONS = 1000
WEAKER = 0.01
# Gaussian, of one variance, and no more correlated than the methods are told to expect.
BENCHMARK = ("independent", "weaker", "exponential")
NAMES = {
    "independent": "Independent",
    "weaker": f"Exponential {WEAKER}",
    **{kind: ERRORS[kind] for kind in STATIONARY},
    "exponential": "Exponential 0.03",
}
LENGTH_BOUNDS = {"scpc": 1.35, "block_el": 1.55}


def measure(
    layouts: Sequence[str] = LAYOUTS,
    errors: Sequence[str] = STATIONARY,
    replications: int = REPLICATIONS,
) -> pd.DataFrame:
    """The rows of `sel.coverage` for the coefficient of interest, on each layout and design."""
    tables = []
    for layout in layouts:
        for index, kind in enumerate(DESIGNS):
            formula, data = design(layout, kind)
            common = {
                "terms": "Intercept" if kind == "mean" else "x",
                "replications": replications,
                "seed": len(DESIGNS) * LAYOUTS.index(layout) + index,
            }
            usual = sel.coverage(formula, data, errors=errors, **common).table()
            weaker = sel.coverage(formula, data, strength=WEAKER, **common).table()
            both = pd.concat([usual, weaker.assign(errors="weaker")])
            tables.append(both.assign(layout=layout, n=len(data), design=kind))
    return pd.concat(tables, ignore_index=True)


def exact_coverage(layout: str, kind: str, strict: bool = False) -> np.ndarray:
    """SCPC's coverage under each member of the benchmark family, independence last."""
    result = sel.scpc(*design(layout, kind), strict=strict)
    fit = result.fit
    influence = fit.influence[:, -1:]
    scores = fit.residualize(influence * result.components.vectors)
    weights = np.hstack([influence / np.sqrt(result.n), scores])
    [covariances] = benchmark(fit.locations, result.settings["max_corr"]).covariances([weights])
    return 1 - TRatio.of(covariances).tails(result.table()["critical_value"].iloc[-1])


def section() -> str:
    return describe(measure())


def describe(cells: pd.DataFrame) -> str:
    designs = "; ".join(f"*{name}*, {about}" for name, about in DESIGNS.items())
    error = 100 * (0.95 * 0.05 / REPLICATIONS) ** 0.5
    parts = [
        f"Each cell is {REPLICATIONS:,} outcomes from [`sel.coverage`](coverage.md), which "
        "defines the kinds of error, with every method at its defaults and 95% intervals. A "
        f"coverage near 95% has a standard error of {error:.1f} points. The errors' average "
        "correlation is 0.03 where no other is given, and SAR errors have ρ = 0.8. The "
        f"regressors are: {designs}. Lengths are means, relative to the normal interval with the "
        "true standard error. An interval that a method fails to give counts as not covering.",
        "### The bar",
        _bar(cells),
        "Length for a mean of independent data, relative to the interval with σ known:",
        _length_bounds(cells),
        "### SCPC's exact coverage",
        "A test on 1,000 outcomes can miss a shortfall of two points. With Gaussian errors SCPC's "
        "coverage needs no simulation: this is its lowest value in percent over the whole "
        "benchmark family, by default and, in brackets, with `strict=True`. Bold is below 94.5. "
        "The default equals the authors' software, whose conditional critical value is for errors "
        "that take the sign of the regressor, so it promises nothing for these.",
        _exact_table(cells["layout"].unique()),
        "### By kind of error",
        "Over all layouts and regressors: the median coverage in percent, the lowest in brackets, "
        "then the median length.",
        _overview(cells, "errors", "Errors"),
        "### By regressor",
        "The same over all layouts, for exponential errors of average correlation 0.03.",
        _overview(cells[cells["errors"] == "exponential"], "design", "Regressor"),
        "### The lowest cells of SCPC and block EL",
        "Outside the benchmark family neither method promises its level. On a small map, SAR "
        "errors with ρ = 0.8 are more strongly correlated than the 0.03 that both guard against. A "
        "mean of skewed errors is far from normal when the map holds few independent patches.",
        _lowest(cells),
        "### Every cell",
        "Coverage in percent, with the length in brackets.",
        *(_layout(rows) for _, rows in cells.groupby("layout", sort=False)),
    ]
    return "\n\n".join(parts)


def _bar(cells: pd.DataFrame) -> str:
    judged = cells[cells["errors"].isin(BENCHMARK) & cells["method"].isin(LENGTH_BOUNDS)]
    threshold = 0.05 / len(judged)
    least = stats.binom.ppf(threshold, REPLICATIONS, 0.95) / REPLICATIONS
    failed = judged[judged["p_value"] < threshold]
    lowest = judged.loc[judged["coverage"].idxmin()]
    verdict = (
        f"**Not met** in {'; '.join(_named(cell) for _, cell in failed.iterrows())}."
        if len(failed)
        else f"**Met**: the lowest is {_named(lowest)}."
    )
    return (
        "With Gaussian errors from the benchmark family (independent, and exponential with average "
        f"correlations of {WEAKER} and 0.03), none of the {len(judged)} cells of SCPC and block EL "
        "may lie significantly below 95%. A one-sided binomial test at 5%, with Bonferroni's "
        f"adjustment, fails a cell below {least:.1%}. {verdict}"
    )


def _named(cell: pd.Series) -> str:
    return (
        f"{LABELS[cell['method']]} at {cell['coverage']:.1%} ({cell['layout']}, {cell['design']}, "
        f"{NAMES[cell['errors']].lower()})"
    )


def _length_bounds(cells: pd.DataFrame) -> str:
    means = cells[(cells["design"] == "mean") & (cells["errors"] == "independent")]
    rows = []
    for method, bound in LENGTH_BOUNDS.items():
        lengths = means.loc[means["method"] == method, "relative_length"]
        marked = [f"{x:.2f}" if x <= bound else f"**{x:.3f}, over**" for x in lengths]
        rows.append([LABELS[method], bound, *marked])
    return markdown_table(["Method", "Bound", *means["layout"].unique()], rows)


def _exact_table(layouts: Sequence[str]) -> str:
    def entry(layout: str, kind: str, strict: bool) -> str:
        lowest = 100 * exact_coverage(layout, kind, strict).min()
        return f"{lowest:.1f}" if lowest >= 94.5 else f"**{lowest:.1f}**"

    rows = [
        [layout, *(f"{entry(layout, d, False)} ({entry(layout, d, True)})" for d in DESIGNS)]
        for layout in layouts
    ]
    return markdown_table(["Layout", *DESIGNS], rows)


def _overview(cells: pd.DataFrame, by: str, heading: str) -> str:
    def entry(rows: pd.DataFrame) -> str:
        shares = 100 * rows["coverage"]
        return (
            f"{shares.median():.0f} ({shares.min():.0f}) · {rows['relative_length'].median():.2f}"
        )

    groups = cells.groupby([by, "method"])
    rows = [
        [label, *(entry(groups.get_group((key, method))) for method in LABELS)]
        for key, label in (NAMES if by == "errors" else {d: d for d in DESIGNS}).items()
        if key in set(cells[by])
    ]
    return markdown_table([heading, *LABELS.values()], rows)


def _lowest(cells: pd.DataFrame) -> str:
    robust = cells[cells["method"].isin(LENGTH_BOUNDS)]
    shares = robust.pivot(index=["layout", "design", "errors"], columns="method", values="coverage")
    worst = shares.loc[shares.min(axis=1).nsmallest(8).index, list(LENGTH_BOUNDS)]
    rows = [
        [layout, kind, NAMES[errors], *(f"{100 * share:.1f}" for share in row)]
        for (layout, kind, errors), row in worst.iterrows()
    ]
    return markdown_table(["Layout", "Regressor", "Errors", "SCPC", "Block EL"], rows)


def _layout(cells: pd.DataFrame) -> str:
    indexed = cells.set_index(["design", "method", "errors"])
    kinds = [kind for kind in NAMES if kind in set(cells["errors"])]

    def entry(*key: str) -> str:
        cell = indexed.loc[key]
        return f"{100 * cell['coverage']:.1f} ({cell['relative_length']:.2f})"

    rows = [
        [kind if method == "classical" else "", label, *(entry(kind, method, e) for e in kinds)]
        for kind in DESIGNS
        for method, label in LABELS.items()
    ]
    table = markdown_table(["Regressor", "Method", *(NAMES[kind] for kind in kinds)], rows)
    title = f"{cells['layout'].iloc[0]} (n = {cells['n'].iloc[0]:,})"
    return f"<details><summary>{title}</summary>\n\n{table}\n\n</details>"
