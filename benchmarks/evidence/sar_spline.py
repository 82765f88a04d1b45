"""SAR EL's spline: its coverage on real maps, its error beside the kernel's, and its turns."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import spatialel as sel
from benchmarks.evidence.cells import load, save, spans
from benchmarks.evidence.sar_designs import ERRORS
from benchmarks.pages import markdown_table
from spatialel.methods.sar_el.api import sar_el_of_design, spline_of_design
from spatialel.numerics.threads import serial_blas

RUNS = 500
# The kernel is fitted to the first of the same outcomes, since it is slower.
KERNEL_RUNS = 100
SKEWED = "χ²(4) − 4"
# Each curve, of the covariate's z-score after any skew has been taken out by a logarithm.
CURVES = {
    "line": None,
    "levels off": lambda z: 1.5 * np.tanh(z),
    "hump": lambda z: 2 * np.exp(-(z**2)),
    "gentle bend": lambda z: z + 0.15 * z**2,
    "wave": lambda z: 1.5 * np.sin(2 * z),
}
# A map, with one of its covariates that is about symmetric and one that is skewed.
LAYOUTS = {
    "columbus": ("discbd", "plumb"),
    "georgia": ("pctblack", "pctfb"),
    "chetty_zones": ("fracmar", "fracblack"),
}
PAIRS = [
    ("columbus", "crime ~ inc"),
    ("columbus", "hoval ~ crime"),
    ("georgia", "pctbach ~ pctfb"),
    ("georgia", "pctpov ~ totpop90"),
    ("chetty_zones", "am ~ fracblack"),
    ("chetty_zones", "am ~ gini"),
    ("elect80", "pc_turnout ~ pc_college"),
    ("elect80", "pc_turnout ~ pc_income"),
    ("lucas_houses", "price ~ tla"),
    ("lucas_houses", "price ~ lotsize"),
]
HEADINGS = {
    "layout": "Map",
    "design": "Design",
    "rho_pct": "Covers ρ",
    "m_pct": "Covers m",
    "band_pct": "Band",
    "map_pct": "Band on the map",
    "sigma2_pct": "Covers σ²",
    "control_pct": "Covers a control",
    "false_bend_pct": "False bend",
    "mse_ratio": "Error over the kernel's",
}


class Cell(NamedTuple):
    """`twist` is one of the departures in `runs`, if any."""

    layout: str
    covariate: str
    curve: str
    rho: float
    errors: str = "normal"
    twist: str = ""


def plain_cells(layouts: dict[str, tuple[str, str]]) -> list[Cell]:
    return [
        Cell(layout, *design)
        for layout, (even, skewed) in layouts.items()
        for design in (
            (even, "line", 0.7, "normal"),
            (even, "wave", 0.3, SKEWED),
            (even, "gentle bend", 0.5, "t(5)"),
            (skewed, "line", 0.3, SKEWED),
            (skewed, "levels off", 0.5, "normal"),
            (skewed, "hump", 0.7, SKEWED),
        )
    ]


def harder_cells(layout: str, even: str, skewed: str) -> list[Cell]:
    return [
        Cell(layout, even, "line", 0.5, twist="variance grows with x"),
        Cell(layout, skewed, "levels off", 0.5, SKEWED, "three curves, a control, effects"),
        Cell(layout, even, "wave", 0.5, twist="a hill over the map"),
        Cell(layout, even, "step", 0.5, twist="a jump in m"),
        Cell(layout, even, "line", 0.0, twist="long range and a nugget"),
        Cell(layout, even, "line", 0.0, twist="long range and a nugget, allowed for"),
    ]


def true_curve(name: str, values: np.ndarray):
    """m as a function of the covariate, with a spread of about 1 over the `values`."""
    if name == "line":
        return lambda x: x / values.std()
    if name == "step":
        return lambda x: 2.0 * (x > np.median(values))
    shift = np.quantile(values, 0.25) - 2 * values.min()
    skewed = pd.Series(values).skew() > 1.2

    def unskewed(x):
        return np.log(x + max(shift, 0)) if skewed else x

    centre, scale = unskewed(values).mean(), unskewed(values).std()
    return lambda x: CURVES[name]((unskewed(x) - centre) / scale)


def runs(cell: Cell, count: int = RUNS, seed: int = 1, kernel_runs: int = 0) -> Iterator[dict]:
    """What `sel.sar_el` got right on each of `count` simulated outcomes.

    Only the first goes through the formula and the neighbours, which no outcome changes.
    """
    data = sel.example(cell.layout).dropna(subset=cell.covariate)
    x, n, twist = data[cell.covariate].to_numpy(float), len(data), cell.twist
    rng = np.random.default_rng([seed, *" ".join(map(str, cell[:-1])).encode()])
    xy = _unit_square(data)
    curve, rest, formula, options = true_curve(cell.curve, x), np.zeros(n), "y ~ x", {}
    data = data[[data.geometry.name]].assign(x=x)
    if twist.startswith("three"):
        groups = np.digitize(xy[:, 0], np.quantile(xy[:, 0], [0.2, 0.4, 0.6, 0.8]))
        u, v = xy[:, 1] + 0.3 * rng.standard_normal(n), rng.exponential(size=n)
        data = data.assign(u=u, v=v, d=1.0 * (u + rng.standard_normal(n) > 1), group=groups)
        rest = np.sin(3 * u) + np.sqrt(v) + 0.5 * data["d"].to_numpy() + groups % 2
        formula = "y ~ x + u + v + d | group"
    elif "hill" in twist:
        rest, options = 3 * np.exp(-((xy - 0.5) ** 2).sum(axis=1) / 0.1), {"coordinates": True}
    options |= {"long_range": True} if "allowed" in twist else {}
    means, data = curve(x) + rest, data.assign(y=rng.standard_normal(n))
    first = sel.sar_el(formula, data, smoother="spline", **options)
    design, kernel = first.parameters.design, kernel_runs and sel.sar_el(formula, data).band.design
    draw, variance = ERRORS[cell.errors]
    innovations = draw(rng, (n, count)) / np.sqrt(variance)
    if "variance" in twist:
        innovations *= (0.5 + pd.Series(x).rank(pct=True).to_numpy())[:, None] / np.sqrt(13 / 12)
    if "nugget" in twist:
        field = np.linalg.cholesky(np.exp(-10 * cdist(xy, xy))) @ rng.standard_normal((n, count))
        innovations = (innovations + field) / np.sqrt(2)
    errors = design.process.inverse(cell.rho).times(innovations[design.order])
    errors = errors[np.argsort(design.order)]
    for number, outcome in enumerate(means + errors.T):
        sample = replace(first.sample, outcome=outcome)
        result = spline_of_design(
            replace(design, seed=number), first.terms, sample, None, "long_range" in options
        )
        table, band = result.frame(0.95), result.along(simultaneous=True)
        truth = curve(band.index.to_numpy()) + rest.mean()
        found = {"m": _holds(result.along(), truth).mean(), "band": _holds(band, truth).all()}
        if "nugget" not in twist:
            found |= {"rho": _holds(table.loc["rho"], cell.rho)}
            found |= {"sigma2": _holds(table.loc["sigma2"], 1)}
        if cell.curve == "line":
            found["false_bend"] = result.shapes().loc["x", "p_straight"] < 0.05
        if "d" in table.index:
            found["control"] = _holds(table.loc["d"], 0.5)
        if twist:
            found["map"] = _holds(result._at_rows(0.95, simultaneous=True), means).all()
        if number < kernel_runs:
            fits = {"own": result, "kernel": sar_el_of_design(kernel, sample)}
            found |= {k: np.mean((outcome - f.resid() - means) ** 2) for k, f in fits.items()}
        yield found


def measured(cells: list[Cell], count: int = RUNS, seed: int = 1) -> pd.DataFrame:
    rows = []
    for cell in cells:
        with serial_blas():
            found = runs(cell, count, seed, 0 if cell.twist else min(KERNEL_RUNS, count))
            means = pd.DataFrame(found).astype(float).mean()
        shares = 100 * means.drop(["own", "kernel"], errors="ignore").add_suffix("_pct")
        ratio = means.get("own", np.nan) / means.get("kernel", np.nan)
        rows.append({**cell._asdict(), "runs": count, **shares, "mse_ratio": ratio})
        print(*(f"{v:.3g}" if isinstance(v, float) else v for v in rows[-1].values()), flush=True)
    names = [*Cell._fields, "runs", *list(HEADINGS)[2:]]
    return pd.DataFrame(rows).reindex(columns=names).rename(columns={"twist": "design"})


def turns(curve: pd.DataFrame) -> int:
    """How often a drawn curve changes between rising and falling."""
    signs = np.sign(np.diff(curve["estimate"]))
    return int(np.count_nonzero(np.diff(signs[signs != 0])))


def real_pairs() -> pd.DataFrame:
    rows = []
    for name, formula in PAIRS:
        data = sel.example(name)
        spline = sel.sar_el(formula, data, smoother="spline")
        at, values = spline.along().index, spline.terms.values(spline.covariates[0])
        kernel = sel.sar_el(formula, data).along()
        # The kernel is drawn over the whole range, so it is also counted on the spline's stretch.
        same = kernel[(kernel.index >= at[0]) & (kernel.index <= at[-1])]
        spanned = 100 * np.mean((values >= at[0]) & (values <= at[-1]))
        rows.append([name, formula, turns(kernel), turns(same), turns(spline.along()), spanned])
    return pd.DataFrame(rows, columns=["map", "model", "kernel", "same", "spline", "spanned_pct"])


def section() -> str:
    save("sar_spline", measured(plain_cells(LAYOUTS)))
    save("sar_spline_harder", measured(harder_cells("georgia", *LAYOUTS["georgia"])))
    save("sar_spline_turns", real_pairs())
    return summary()


def summary() -> str:
    plain, harder, pairs = (load(f"sar_spline{part}") for part in ("", "_harder", "_turns"))
    return f"""
{spans(plain, "layout", {k: v for k, v in HEADINGS.items() if k != "design"})}

In the median design, the spline's mean squared error for m at the rows is
{plain["mse_ratio"].median():.2f} of the kernel's. Departures from those designs, on Georgia:

{spans(harder, "design", {k: v for k, v in HEADINGS.items() if k != "layout"})}

How often the drawn curve turns, on ten real pairs:

{_turns_table(pairs)}
""".strip()


def _turns_table(pairs: pd.DataFrame) -> str:
    counts = ["kernel", "same", "spline"]
    rows = [[r["map"], f"`{r['model']}`", *r[counts]] for _, r in pairs.iterrows()]
    header = ["Map", "Model", "Kernel", "Kernel, on the spline's stretch", "Spline"]
    return markdown_table(header, [*rows, ["All", "", *pairs[counts].sum()]])


def _unit_square(data) -> np.ndarray:
    xy = data.representative_point().get_coordinates().to_numpy()
    return (xy - xy.min(axis=0)) / np.ptp(xy, axis=0)


def _holds(limits, truth):
    return (limits["lower"] <= truth) & (truth <= limits["upper"])
