"""How long SAR EL takes, beside spreg's linear model with the same errors."""

import io
from contextlib import redirect_stdout

import numpy as np

import spatialel as sel
from benchmarks.pages import markdown_table
from benchmarks.timing import measure

# The data, the formula, sar_el's options, and whether the map's values are computed too.
CASES = [
    ("chetty_zones", "am ~ gini + fracsm", {}, True),
    ("elect80", "pc_turnout ~ pc_college", {}, False),
    ("elect80", "pc_turnout ~ pc_college + pc_income", {}, False),
    ("elect80", "pc_turnout ~ 1", {"coordinates": True, "threshold": 0.55}, True),
    ("lucas_houses", "log(price) ~ tla", {}, False),
    ("lucas_houses", "price ~ tla + yrbuilt", {}, True),
    ("lucas_houses", "log(price) ~ tla", {"coordinates": True}, False),
]


def whole_analysis(name, formula, options, with_map):
    data = sel.example(name)
    sel.sar_el("crime ~ inc", sel.example("columbus"), weights="knn").to_dict()

    def work():
        result = sel.sar_el(formula, data, **options)
        result.table(), result.along(simultaneous=True)
        if with_map:
            result.mapped()
        return result.n

    return work


def spreg_error_model(columns):
    from spreg import ML_Error

    data = sel.example("elect80")
    weights = sel.neighbors(data).transform("r").to_W()
    outcome, regressors = data[["pc_turnout"]].to_numpy(), data[columns].to_numpy()

    def work():
        with redirect_stdout(io.StringIO()):
            return np.ravel(ML_Error(outcome, regressors, weights, method="LU").lam)[0]

    return work


def section() -> str:
    rows, times = [], {}
    for name, formula, options, with_map in CASES:
        repeats = 1 if name == "lucas_houses" else 3
        timing = measure(whole_analysis, name, formula, options, with_map, repeats=repeats)
        times[formula] = timing.seconds
        model = f"`{formula}`" + " and the coordinates" * ("coordinates" in options)
        figures = f"{timing.seconds:.2f}", f"{timing.megabytes:.0f}"
        rows.append([f"{name} ({timing.value:,})", model, "yes" if with_map else "no", *figures])
    comparisons = []
    for columns in (["pc_college"], ["pc_college", "pc_income"]):
        peer = measure(spreg_error_model, columns, repeats=2)
        ours = times[f"pc_turnout ~ {' + '.join(columns)}"]
        figures = f"{peer.seconds:.2f}", f"{peer.megabytes:.0f}", f"{peer.seconds / ours:.1f}"
        comparisons.append([", ".join(columns), *figures])
    return f"""
Each time covers the formula, the neighbours, the choice of bandwidth, the intervals for ρ and σ²,
and a simultaneous band at 50 points. "Map" adds the curve and its limits at every row.

{markdown_table(["Data (rows)", "Model", "Map", "Seconds", "MB"], rows)}

spreg's `ML_Error(method="LU")` fits a *linear* model with SAR errors. On elect80, given the same
neighbours ready made:

{markdown_table(["Regressors", "Seconds", "MB", "Its time over SAR EL's"], comparisons)}
"""
