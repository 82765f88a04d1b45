"""How long the spillover models take, beside spreg."""

import io
import warnings
from contextlib import redirect_stdout

import spatialel as sel
from benchmarks.pages import markdown_table
from benchmarks.timing import measure

REGRESSORS = ["pc_college", "pc_homeownership", "pc_income"]
FORMULAS = {
    "elect80": f"pc_turnout ~ {' + '.join(REGRESSORS)}",
    "lucas_houses": "log(price) ~ tla + yrbuilt",
}
KINDS = ("lag", "error", "durbin")


def whole_analysis(name, kind, errors):
    data = sel.example(name)
    sel.spatial_model("crime ~ inc", sel.example("columbus"), neighbors="knn").to_dict()

    def work():
        return sel.spatial_model(FORMULAS[name], data, kind=kind, errors=errors).to_dict()["n"]

    return work


def spreg_model(kind):
    from spreg import ML_Error, ML_Lag

    data = sel.example("elect80")
    given = data[["pc_turnout"]].to_numpy(), data[REGRESSORS].to_numpy()
    weights = sel.neighbors(data).transform("r").to_W()
    model = ML_Error if kind == "error" else ML_Lag

    def work():
        with redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            return model(*given, weights, method="LU", slx_lags=int(kind == "durbin")).n

    return work


def row(name: str, kind: str) -> list[str]:
    repeats = 3 if name == "elect80" else 1
    robust, usual = (
        measure(whole_analysis, name, kind, e, repeats=repeats) for e in ("robust", "ml")
    )
    cells = [f"{name} ({robust.value:,})", kind, f"{robust.seconds:.2f}", f"{usual.seconds:.2f}"]
    cells.append(f"{max(robust.megabytes, usual.megabytes):.0f}")
    if name != "elect80":
        return [*cells, "", ""]
    peer = measure(spreg_model, kind, repeats=2)
    return [*cells, f"{peer.seconds:.2f}", f"{peer.seconds / robust.seconds:.1f}"]


def section() -> str:
    header = ["Data (rows)", "Model", "Seconds", 'With `errors="ml"`', "MB"]
    header += ["spreg, seconds", "Its time over ours"]
    return f"""
Each time covers the formula, the six nearest neighbours, the fit, its intervals, the impacts and
the LM tests. spreg uses `method="LU"`, and is given the neighbours ready made.

{markdown_table(header, [row(name, kind) for name in FORMULAS for kind in KINDS])}
"""
