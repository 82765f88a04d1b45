"""SAR EL's coverage in both forms, beside the tables of Li, Qin and Li (2021)."""

from itertools import product
from unittest.mock import patch

import numpy as np

import spatialel as sel
from benchmarks.evidence import sar_cells
from benchmarks.evidence.sar_designs import ERRORS, RHOS, grid, harder_layouts, wavy
from benchmarks.pages import markdown_table
from spatialel.methods.sar_el import curve, design
from spatialel.teaching.cases.columbus import SHARES, TABLE_4

REPLICATIONS, BANDS, HARDER_REPLICATIONS = 1000, 500, 200
SIDES = (7, 10, 13, 16, 20, 30, 40)
# Tables 1 to 3, by errors and ρ. For each grid: the coverage of the EL and the normal interval in
# thousandths, then their mean lengths in ten-thousandths.
PAPER = {
    ("normal", 0.2): (
        "885 905 9358 9361  894 905 6719 7573  921 915 5231 5398  921 934 4287 4686  "
        "938 928 3456 3832  932 930 2293 2337  940 934 1635 1762"
    ),
    ("normal", 0.5): (
        "846 757 6653 6708  891 827 4327 4940  907 857 3454 3909  912 885 2717 3233  "
        "917 894 2392 2628  938 916 1790 1841  932 922 1257 1370"
    ),
    ("normal", 0.8): (
        "756 616 2998 3626  797 710 2623 2725  838 750 2072 2190  866 778 1582 1827  "
        "886 826 1326 1500  886 868 1033 1079  918 914 717 818"
    ),
    ("t(5)", 0.2): (
        "853 846 9370 9770  896 884 6712 6909  908 902 5231 5372  912 905 4277 4609  "
        "915 908 3377 3843  924 918 2200 2318  934 933 1623 1754"
    ),
    ("t(5)", 0.5): (
        "803 752 6134 7933  865 814 4504 5478  880 839 3553 4212  883 855 2508 3438  "
        "896 877 2413 2743  916 906 1790 1851  928 922 1200 1379"
    ),
    ("t(5)", 0.8): (
        "699 640 2888 3366  797 690 2482 2520  808 712 2287 2597  831 763 1721 2079  "
        "876 818 1256 1494  905 825 1000 1088  930 855 537 788"
    ),
    ("χ²(4) − 4", 0.2): (
        "854 855 9236 9447  883 884 6748 6993  896 892 4485 5212  922 905 4166 4280  "
        "922 915 3453 3983  936 928 2280 2337  938 932 1700 1747"
    ),
    ("χ²(4) − 4", 0.5): (
        "804 758 10210 10965  838 794 8194 8440  881 843 3652 4230  887 857 2757 3428  "
        "895 867 2547 2753  902 890 1729 1823  914 898 1320 1376"
    ),
    ("χ²(4) − 4", 0.8): (
        "725 641 2891 3516  786 700 2519 2597  833 725 2328 2609  855 779 1782 2097  "
        "879 827 1404 1664  884 858 1020 1078  912 892 620 788"
    ),
}
TABLE_4_NORMAL = (0.3857, 0.8597)
LARGE_CASES = [
    ("chetty_zones", "am ~ gini + fracsm", {}),
    ("hopkins", "herb ~ 1", {"coordinates": True}),
    ("elect80", "pc_turnout ~ pc_college + pc_income", {}),
]


def section() -> str:
    parts = _default, _harder, _large_against_dense, _interpolation, _published, _table_4
    return "".join(part() for part in parts)


def _default() -> str:
    layouts = [*map(grid, SIDES[:5]), wavy()]
    cells = {
        (layout.name, rho, errors): sar_cells.default_cell(layout, rho, errors, REPLICATIONS, BANDS)
        for layout, rho, errors in product(layouts, RHOS, ERRORS)
    }
    rows = [
        [
            *key,
            _percent(cell["rho"]),
            f"{cell['rho length']:.2f}",
            " / ".join(map(_percent, cell["m"])),
            f"{cell['m length']:.2f}",
            f"{cell['m needed']:.2f}",
            _percent(cell["band"]),
            _percent(cell["sigma2"]),
        ]
        for key, cell in cells.items()
    ]

    def span(name: str) -> str:
        values = np.array([cell[name] for cell in cells.values()])
        least, most, mean = map(_percent, (values.min(), values.max(), values.mean()))
        return f"{least} to {most}% (mean {mean}%)"

    header = ["Map", "ρ", "Errors", "Covers ρ", "Length", "Covers m(0.2 / 0.5 / 0.8)", "Length"]
    return f"""
### The corrected default

The grids are the paper's design: queen neighbours, x = i/(n + 1) row by row, and m = sin. The wavy
design has Georgia's 159 counties, x the rank of the poverty rate, and m = 2·sin(4πx). Every setting
is the default, so the bandwidth is chosen afresh each time.
A cell has {REPLICATIONS:,} replications
(standard error 0.7 points); the simultaneous band, at 50 points, is checked in the first {BANDS}.

Nominal 95% intervals covered ρ in {span("rho")} and m(x) in {span("m")}. The band held along the
whole curve in {span("band")}, and σ² was covered in {span("sigma2")}. σ² falls short because a
sample of squares understates their long tail.

The length for ρ is a mean. That for m is a median, in standard deviations of ε; "Needed" is the
length of the fixed-width interval around the same estimates that would cover exactly 95%, which
only someone who knew ρ and σ² could use.

{markdown_table([*header, "Needed", "Band holds", "Covers σ²"], rows)}
"""


def _harder() -> str:
    rows = [
        [layout.name, rho, *map(_percent, cell.values())]
        for layout, rho in product(harder_layouts(), (0.2, 0.8))
        for cell in [sar_cells.map_cell(layout, rho, HARDER_REPLICATIONS)]
    ]
    header = ["Design", "ρ", "Covers ρ", "Covers m", "Band holds", "No wrong verdict", "Decided"]
    return f"""
### Other settings, and the confidence regions

On Georgia's counties with normal errors, {HARDER_REPLICATIONS} replications a row (standard error
1.5 points). m and the band are checked at every county. The regions compare m with its median:
"Decided" is the share of counties marked above or below.

{markdown_table(header, rows)}
"""


def _large_against_dense() -> str:
    rows = []
    for name, formula, options in LARGE_CASES:
        data, found = sel.example(name), []
        for dense_limit in (len(data), 0):
            with patch.object(design, "DENSE_LIMIT", dense_limit):
                result = sel.sar_el(formula, data, **options)
                table = result.table()
                parts = table[:1], table[1:], result.along(), result.along(simultaneous=True)
                found.append([p[sar_cells.LIMITS].to_numpy() for p in (*parts, result.mapped())])
        gaps = [np.abs(large - dense) / np.diff(dense) for dense, large in zip(*found, strict=True)]
        rows.append([f"{name}, `{formula}`", *(_percent(gap.max()) for gap in gaps)])
    header = ["Model", "ρ", "σ²", "Curve", "Band", "Map"]
    return f"""
### The path for large maps against the dense one

The largest gap between the two paths' limits, as a percentage of the dense interval's width. Each
path chooses its own bandwidth. hopkins has its coordinates as covariates. "Map" compares the limits
at every row.

{markdown_table(header, rows)}
"""


def _interpolation() -> str:
    data, rows = sel.example("lucas_houses"), []
    some = np.random.default_rng(0).choice(len(data), 500, replace=False)
    for formula, coordinates in (("price ~ tla + yrbuilt", False), ("log(price) ~ 1", True)):
        result = sel.sar_el(formula, data, coordinates=coordinates)
        points = result.band.design.covariates.values[some]
        exact = result.curve(points)[sar_cells.LIMITS].to_numpy()
        gaps = np.abs(result.mapped()[sar_cells.LIMITS].to_numpy()[some] - exact) / np.diff(exact)
        model = f"`{formula}`" + " and the coordinates" * coordinates
        rows.append([model, *map(_percent, np.quantile(gaps, [0.5, 0.99, 1]))])
    return f"""
Above {curve.MAX_EXACT_POINTS:,} rows the map's limits are interpolated. On lucas_houses, at 500
random rows, their gaps from the exact ones were, as a percentage of the width:

{markdown_table(["Model", "Median", "99th percentile", "Largest"], rows)}
"""


def _published() -> str:
    rows, found = [], []
    layouts = {side: grid(side) for side in SIDES}
    for (errors, rho), printed in PAPER.items():
        for side, figures in zip(SIDES, np.reshape(printed.split(), (-1, 4)), strict=True):
            paper = figures.astype(int) / [1e3, 1e3, 1e4, 1e4]
            fixed, validated = (
                sar_cells.published_cell(layouts[side], rho, errors, 250 if side <= 20 else 100, f)
                for f in (True, False)
            )
            trio = np.array([paper, list(fixed.values())[:4], list(validated.values())[:4]]).T
            coverages = [" / ".join(f"{100 * value:.0f}" for value in three) for three in trio[:2]]
            lengths = [" / ".join(f"{value:.2f}" for value in three) for three in trio[2:]]
            rows.append([errors, rho, side**2, *coverages, *lengths, f"{100 * fixed['m']:.0f}"])
            found.append([rho, *trio[0], fixed["m"]])
    found = np.array(found)
    means = [[rho, *map(_percent, found[found[:, 0] == rho, 1:].mean(axis=0))] for rho in RHOS]
    averaged = ["ρ", "Paper", "Fixed bandwidth", "Cross-validation", "m(0.5), fixed bandwidth"]
    header = ["Errors", "ρ", "n", "EL covers", "Normal covers", "EL length", "Normal length"]
    return f"""
### The published form, and the paper's Tables 1 to 3

The published form with the Nadaraya-Watson smoother, on the paper's design. Averaged over the grids
and the errors, its 95% EL interval for ρ, and that for m(0.5), covered:

{markdown_table(averaged, means)}

The paper chooses its bandwidth by a cross-validation that it cites and does not state. Leaving one
row out, as here, fits correlated noise: x runs along the grid's rows, so a row's nearest x values
belong to its neighbours. The curve then takes up part of the error, and ρ comes out too low. A
fixed bandwidth of 0.5·n^(-1/5) comes much closer to the paper's coverages, and to its lengths at
ρ = 0.2. At higher ρ on the small grids most of the paper's intervals are shorter than with either
bandwidth, and we cannot account for that; nor do we find its normal interval worse than its EL one.
The intervals for m ignore the variance that ρ adds, so they get worse as ρ grows. The paper gives
no coverage for them.

Each entry below is paper / fixed bandwidth / cross-validation. Ours have 250 replications a cell
(standard error 2 to 3 points), and 100 on the two largest grids (3 to 5 points).

{markdown_table([*header, "Covers m(0.5)"], rows)}
"""


def _table_4() -> str:
    data = sel.example("columbus")
    incomes = data["inc"].min() + np.array(SHARES) * np.ptp(data["inc"])
    published = {"corrected": False, "smoother": "nadaraya_watson"}
    forms = {
        "Published, bandwidth 0.3": published | {"bandwidth": 0.3},
        "Published, cross-validation": published,
        "Corrected": {},
    }
    rows = [["Paper", *map(_interval, TABLE_4.to_numpy()), _interval([0.6227, *TABLE_4_NORMAL])]]
    for name, options in forms.items():
        result = sel.sar_el("crime ~ inc", data, **options)
        rho = result.table().loc["rho"]
        normal = "" if name == "Corrected" else _interval(rho.iloc[[0, -2, -1]])
        curves = result.curve(incomes).to_numpy()
        rows.append([name, _interval(rho[:3]), *map(_interval, curves), normal])
    return f"""
### The paper's Table 4: crime and income in Columbus

{markdown_table(["", *TABLE_4.index, "ρ, normal approximation"], rows)}

m is at shares of the range of income. The paper gives no bandwidth. Nadaraya-Watson at 0.3 comes
close to its ρ and to both its intervals for ρ, but it is a stiff curve, whose misfit counts as
spatial correlation: cross-validation gives a far lower ρ. The paper's estimates of m are local
linear, while ours are the local averages on which its EL equation is centred, so they differ.
"""


def _percent(share: float) -> str:
    return f"{100 * share:.1f}"


def _interval(figures) -> str:
    estimate, lower, upper = figures
    digits = 3 if abs(upper) <= 1 else 1
    return f"{estimate:.{digits}f} [{lower:.{digits}f}, {upper:.{digits}f}]"
