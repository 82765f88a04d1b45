"""How long SAR EL's spline takes, beside the kernel and spreg's linear model in the same run."""

from benchmarks.pages import markdown_table
from benchmarks.speed.sar_el import spreg_error_model, whole_analysis
from benchmarks.timing import measure

SPLINE = {"smoother": "spline"}
# The data, the formula, whether the map's values are computed too, and the repeats.
CASES = [
    ("elect80", "pc_turnout ~ pc_college", False, 2),
    ("lucas_houses", "price ~ tla + yrbuilt", True, 1),
]


def section() -> str:
    rows, times = [], {}
    for name, formula, with_map, repeats in CASES:
        spline, kernel = (
            measure(whole_analysis, name, formula, options, with_map, repeats=repeats)
            for options in (SPLINE, {})
        )
        times[name] = spline.seconds
        figures = spline.seconds, kernel.seconds, kernel.seconds / spline.seconds
        case = f"{name} ({spline.value:,})", f"`{formula}`", "yes" if with_map else "no"
        rows.append([*case, *(f"{figure:.2f}" for figure in figures)])
    peer = measure(spreg_error_model, ["pc_college"], repeats=1).seconds
    header = ["Data (rows)", "Model", "Map", "Spline, seconds", "Kernel, seconds", "Ratio"]
    return f"""
The same work with `smoother="spline"`:

{markdown_table(header, rows)}

On elect80, spreg's linear error model took {peer:.2f} seconds in the same run, which is
{peer / times["elect80"]:.1f} times as long as the spline.
"""


if __name__ == "__main__":
    print(section())
