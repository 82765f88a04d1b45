"""What a program can see of spatialel, read through the public interface alone.

`python -m tests.released.surface COMMIT` records it, with exported scripts, in the folder COMMIT.
Run that once, on the commit that is released. What a folder records is never taken back.
"""

import inspect
import json
import os
import re
import shlex
import subprocess
import sys
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_info

import spatialel as sel
from tests.released import vocabulary

HERE = Path(__file__).parent
_ROWS = ("terms", "tests", "verdicts", "clusters")


def columbus():
    return sel.example("columbus")


def joined_and_restricted():
    data = sel.join(sel.read("towns.csv"), "incomes.csv", on="id", table_on="code")
    return sel.restrict(data, column="side", values=[1])


def zones():
    return sel.keep_rows(sel.example("chetty_zones"), "(state != 'AK') & (state != 'HI')")


def castle():
    return sel.example("castle")


def edited():
    return sel.keep_rows(sel.add_column(columbus(), "ratio", "log(hoval / inc)"), "inc > 5")


ANALYSES = {
    "compare": lambda: sel.compare("crime ~ inc + hoval", columbus(), kernel="bartlett"),
    "scpc": lambda: sel.scpc("crime ~ inc", columbus(), sensitivity=True, certificate=True),
    "scpc_effects": lambda: sel.scpc("am ~ gini | state", sel.example("chetty_zones"), strict=True),
    "scpc_instruments": lambda: sel.scpc("crime ~ inc | hoval ~ discbd", columbus(), weights="inc"),
    "scpc_logit": lambda: sel.scpc("I(crime > 35) ~ inc", columbus(), model="logit"),
    "scpc_files": lambda: sel.scpc("crime ~ income", joined_and_restricted()),
    "block_el": lambda: sel.block_el("crime ~ inc", columbus(), hypothesis="inc = -1", focus="inc"),
    "block_el_lattice": lambda: sel.block_el(
        "grain ~ 1", sel.example("wheat"), blocks=sel.LatticeBlocks(4), calibration="bartlett"
    ),
    "sar_el": lambda: sel.sar_el(
        "crime ~ inc", columbus(), weights=sel.Neighbors("knn", k=4), threshold=35
    ),
    "sar_el_published": lambda: sel.sar_el(
        "crime ~ inc", columbus(), weights="rook", corrected=False
    ),
    "penalized_el": lambda: sel.penalized_el(
        sel.example("us_income"), periods="inc*", growth=True, relative=True
    ),
    "penalized_el_blocks": lambda: sel.penalized_el(
        sel.example("georgia"), [10, 20], variables=["pctbach", "pctpov"]
    ),
    "by_region": lambda: sel.by_region("crime ~ 1", columbus(), "cp"),
    "coverage": lambda: sel.coverage(
        "crime ~ inc", columbus(), errors=["exponential", "sar"], weights="rook", replications=50
    ),
    "regress": lambda: sel.regress("am ~ gini + fracsm", zones()),
    "regress_edited": lambda: sel.regress("crime ~ ratio", edited()),
    "regress_mean": lambda: sel.regress("pctpov ~ 1", sel.example("georgia")),
    "regress_effects": lambda: sel.regress("am ~ gini | state", zones(), cluster="state"),
    "regress_large": lambda: sel.regress("pc_turnout ~ pc_income", sel.example("elect80")),
    "regress_panel": lambda: sel.regress(CASTLE, castle()),
    "regress_instruments": lambda: sel.regress("crime ~ inc | hoval ~ discbd", columbus()),
    "regress_lbm": lambda: sel.regress("am ~ gini", zones(), contrasts="lbm"),
    "regress_isotropic": lambda: sel.regress("crime ~ inc", columbus(), contrasts="isotropic"),
    "regress_levels": lambda: sel.regress("crime ~ inc", columbus(), contrasts=None),
    "scpc_local": lambda: sel.scpc("crime ~ inc", columbus(), transform="local", weights="hoval"),
    "scpc_adaptive": lambda: sel.scpc("crime ~ cp", columbus(), adaptive=True),
    "scpc_poisson": lambda: sel.scpc(
        "crime ~ inc | cp", columbus(), model="poisson", marginal=True, strict=True
    ),
    "scpc_sets": lambda: sel.scpc("crime ~ 1 | hoval ~ discbd", columbus(), anderson_rubin=True),
    "block_el_probit": lambda: sel.block_el("I(crime > 35) ~ inc", columbus(), model="probit"),
    "block_el_nearest": lambda: sel.block_el("crime ~ inc", columbus(), transform="nearest"),
    "compare_recommended": lambda: sel.compare(
        "crime ~ inc + cp", columbus(), recommended=True, terms=["cp"]
    ),
    "compare_panel": lambda: sel.compare(CASTLE, castle(), time="year", lags=2, recommended=True),
    "persistence": lambda: sel.persistence("am ~ 1", zones()),
    "diagnose": lambda: sel.diagnose("crime ~ inc", columbus()),
    "spatial_model": lambda: sel.spatial_model("crime ~ inc + hoval", columbus()),
    "spatial_error": lambda: sel.spatial_model("crime ~ inc", columbus(), kind="error"),
    "hot_spots": lambda: sel.hot_spots("pctpov", sel.example("georgia")),
    "hot_spots_large": lambda: sel.hot_spots("pc_turnout", sel.example("elect80")),
    "local_moran": lambda: sel.local_moran("crime", columbus()),
    "sar_el_large": lambda: sel.sar_el("pc_turnout ~ pc_college", sel.example("elect80")),
    "sar_el_long_range": lambda: sel.sar_el("crime ~ inc", columbus(), long_range=True),
    "coverage_walk": lambda: sel.coverage(
        "crime ~ inc + cp", columbus(), errors="walk", recommended=True, replications=50
    ),
    "coverage_mean": lambda: sel.coverage(
        "crime ~ 1", columbus(), noise=0.5, recommended=True, replications=30
    ),
    "coverage_large": lambda: sel.coverage(
        "pc_turnout ~ pc_income", sel.example("elect80"), replications=20
    ),
    "placebo": lambda: sel.placebo("crime ~ inc + hoval", columbus(), replications=6),
}
CASTLE = "log(homicide) ~ law | state + year"
MODEL = 'example:columbus --formula "crime ~ inc"'
COMMANDS = [
    "info example:columbus",
    f"compare {MODEL} --max-corr 0.05 --cutoff 1 --kernel bartlett --seed 1 --level 0.9",
    f"scpc {MODEL} --unconditional --weights hoval",
    "scpc towns.csv --join incomes.csv --on id --table-on code --formula crime~income --adaptive",
    f"block-el {MODEL} --side 0.6 --steps 4 --adjust log --no-shrink --derived 2*inc",
    "block-el example:wheat --formula grain~1 --estimate variogram --lag 1,0 --lag 0,1 --size 3"
    " --disjoint --calibration chi2",
    "block-el example:wheat --formula grain~1 --estimate quantile --quantile 0.2 --quantile 0.5",
    f"sar-el {MODEL} --weights knn --k 4 --published --smoother nadaraya_watson --bandwidth 0.3",
    "penalized-el example:us_income --periods inc1990:inc2009 --growth --relative --mean 0.001",
    "penalized-el example:georgia --variables pctbach,pctpov --mean pctbach=9,pctpov=20 --blocks 9",
    f"coverage {MODEL} --errors sar,skewed --weights rook --term inc --replications 20 --level 0.9",
    f"regress {MODEL} --contrasts nearest --max-corr 0.05 --level 0.9",
    f"regress {MODEL}",
    f"persistence {MODEL}",
    f"diagnose {MODEL}",
    f"spatial-model {MODEL} --kind durbin",
    "hot-spots example:columbus --column crime --threshold 30",
    "local-moran example:columbus --column crime",
    f"by-region {MODEL} --by cp",
    f"placebo {MODEL} --replications 5 --method hc1 --method regress",
    f"table {MODEL} --formula crime~hoval",
]


def others():
    """The public objects that are not results."""
    result = sel.scpc("crime ~ inc", columbus(), cluster="polyid")
    return {
        "Note": result.note_records()[0],
        "Project": sel.Project(columbus()),
        "RegressionTable": sel.regression_table(result),
    }


def processor():
    """The kind of processor, as BLAS sees it. Simulations in single precision depend on it."""
    import_module("numpy")
    return next(i.get("architecture") for i in threadpool_info() if i["user_api"] == "blas")


def parameters(function):
    """Each parameter's name, kind and default, in order."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def describe_name(value):
    if isinstance(value, type) and issubclass(value, Exception):
        return {"bases": [base.__name__ for base in value.__mro__]}
    if isinstance(value, type) and issubclass(value, sel.Result):  # only analyses make these
        return {"bases": [base.__name__ for base in value.__mro__ if base.__name__ in sel.__all__]}
    return {"parameters": parameters(value)}


def describe_members(result, manual):
    """The members of `result` that `manual` mentions, with the parameters of its methods."""
    names = [n for n in dir(result) if n[0] != "_" and re.search(rf"[`.]{n}[`(\s]", manual)]
    members = {name: getattr(result, name) for name in names}
    return {name: parameters(m) if inspect.ismethod(m) else None for name, m in members.items()}


def json_keys(value, path=""):
    """The path of every key, at any depth."""
    if isinstance(value, list):
        return {key for item in value for key in json_keys(item, path)}
    if not isinstance(value, dict):
        return set()
    return {k for name, v in value.items() for k in [path + name, *json_keys(v, f"{path}{name}.")]}


def describe_json(printed):
    rows = next((printed[key] for key in _ROWS if isinstance(printed.get(key), list)), [])
    return {"keys": sorted(json_keys(printed)), "terms": rows[:15]}


def describe_result(result):
    mapped = result.mapped()
    return {
        **describe_json(result.to_dict()),
        "notes": {note.text(): note.code for note in result.note_records(result.default_level)},
        "columns": list(result.table().columns),
        "mapped": [] if mapped is None else list(mapped.columns),
    }


def flags_in(help_text):
    return sorted(set(re.findall(r"(?<![\w-])--[a-z][a-z-]*", help_text)))


def _command(line):
    arguments = [sys.executable, "-m", "spatialel", *shlex.split(line)]
    return subprocess.check_output(arguments, text=True, env={**os.environ, "COLUMNS": "300"})


def _write_inputs():
    data, centres = columbus(), columbus().centroid
    towns = data[["polyid", "crime", "ew"]].set_axis(["id", "crime", "side"], axis=1)
    towns.assign(x=centres.x, y=centres.y).to_csv("towns.csv", index=False)
    incomes = data[["polyid", "inc"]].set_axis(["code", "income"], axis=1)
    incomes[::-1].to_csv("incomes.csv", index=False)


def record(commit):
    root = HERE.parent.parent
    manual = "".join(page.read_text("utf-8") for page in (root / "docs").glob("*.md"))
    (HERE / commit).mkdir(exist_ok=True)
    os.chdir(HERE / commit)
    _write_inputs()
    results = {name: analyse() for name, analyse in ANALYSES.items()}
    for name, result in results.items():
        Path(f"{name}.py.txt").write_bytes(sel.export(result, "script.py").read_bytes())
    Path("script.py").unlink()
    names = ["app", "compile", *dict.fromkeys(line.split()[0] for line in COMMANDS)]
    surface = {
        "names": {name: describe_name(getattr(sel, name)) for name in sel.__all__},
        "members": {name: describe_members(r, manual) for name, r in (results | others()).items()},
        "results": {name: describe_result(result) for name, result in results.items()},
        "flags": {name: flags_in(_command(f"{name} --help")) for name in names},
        "commands": {c: describe_json(json.loads(_command(f"{c} --json"))) for c in COMMANDS},
        "processor": processor(),
        "codes": sorted(vocabulary.note_codes()),
        "link_names": sorted(vocabulary.link_names()),
        "pages": sorted(page.stem for page in (root / "pages").glob("*.py")),
    }
    lines = [
        f"{json.dumps(part)}: {json.dumps(found, ensure_ascii=False)}"
        for part, found in surface.items()
    ]
    Path("surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    record(sys.argv[1])
