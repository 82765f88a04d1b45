"""How far the fast sums, the choice of models and the seed move the answers."""

import numpy as np

import spatialel as sel
from benchmarks.pages import markdown_table
from tests.dense_benchmark import awkward_layout, dense_critical_values

KINDS = ["uniform", "clustered", "repeated", "collinear", "lattice", "world-wide"]
ROWS = 3000
SEEDS = 10


def section() -> str:
    rows = []
    for kind in KINDS:
        data = awkward_layout(kind, ROWS, np.random.default_rng(0))
        row: list[object] = [kind]
        for max_corr in (0.01, 0.03, 0.1):
            result = sel.scpc("y ~ smooth + rough", data, max_corr=max_corr)
            regressors, vectors = result.fit.sample.regressors, result.components.vectors
            dense = dense_critical_values(data, regressors, vectors, max_corr)
            fast = np.array(
                [result.settings["unconditional_cv"], *result.table()["critical_value"]]
            )
            row.append(f"{np.abs(fast / dense - 1).max():.2%}")
        tables = [sel.block_el("y ~ smooth + rough", data, seed=s).table() for s in range(SEEDS)]
        widths = np.array([table["upper"] - table["lower"] for table in tables])
        rows.append([*row, f"{np.abs(widths / widths[0] - 1).max():.2%}"])
    header = ["locations", "SCPC, max_corr 0.01", "0.03", "0.1", "block EL, another seed"]
    return (
        f"On {ROWS:,} locations and three coefficients: the largest gap between SCPC's critical "
        "values and those from full n × n matrices, and the largest change in the width of a "
        f"default block EL interval over {SEEDS - 1} other seeds.\n\n"
        + markdown_table(header, rows)
    )
