"""Which correlates of upward mobility survive SCPC and block EL?"""

import pandas as pd

from spatialel.core import progress
from spatialel.core.defaults import LEVEL
from spatialel.core.phrases import p_text
from spatialel.io.examples import example
from spatialel.methods.compare.api import compare
from spatialel.methods.compare.result import LABELS, Comparison
from spatialel.model.formula.terms import quote
from spatialel.plot.maps.drawing import draw_map
from spatialel.plot.maps.layers import Values
from spatialel.teaching.cases.study import (
    ROBUST_COLOURS,
    CaseStudy,
    excludes,
    in_words,
    rival_intervals,
)

CORRELATES = {
    "fracsm": "single mothers",
    "fraccom15": "short commutes",
    "scind": "social capital",
    "gini": "income inequality",
    "fracblack": "Black share",
    "tsperc": "test scores",
    "fracrel": "religious adherence",
    "racseg": "racial segregation",
    "manshare": "manufacturing",
    "migirate": "in-migration",
    "hipc": "income per head",
    "fracfor": "foreign-born share",
}
AXIS = "Percentiles per standard deviation, 95% intervals"


def study() -> CaseStudy:
    """Regress mobility on each correlate alone, and on all of them together."""
    zones = example("chetty_zones")
    zones = zones[~zones["state"].isin(["AK", "HI"])].rename(columns=CORRELATES)
    names = [quote(name) for name in CORRELATES.values()]
    formulas = [f"am ~ {terms}" for terms in [*names, " + ".join(names)]]
    results = []
    for done, formula in enumerate(formulas):
        with progress.stage(done / len(formulas), (done + 1) / len(formulas)):
            results.append(compare(formula, zones))
    *singles, joint = results
    alone, together = pd.concat(map(_slopes, singles)), _slopes(joint)
    used = joint.fit.sample.data
    layers = [Values("Upward mobility", used["am"])]
    layers += [Values(_sentence(name), used[name]) for name in CORRELATES.values()]
    return CaseStudy(
        answer=(
            f"Taken one at a time, {len(_clear(alone, 'HC1'))} of the {len(CORRELATES)} correlates "
            f"pass the usual (HC1) test, and {len(_survivors(alone))} survive both SCPC and block "
            f"EL. With the others held fixed, {len(_clear(together, 'HC1'))} pass and "
            f"{len(_survivors(together))} survive."
        ),
        conclusions=_conclusions(alone, together),
        leaflet=draw_map(used, layers, labels=used["czname"] + ", " + used["state"]),
        charts={
            "One correlate at a time": rival_intervals(alone, AXIS, ROBUST_COLOURS),
            "All in one regression": rival_intervals(together, AXIS, ROBUST_COLOURS),
        },
        tables={"p-values": _p_values(alone, together)},
        sources=(
            "Data: Chetty, Hendren, Kline and Saez (2014), without Alaska and Hawaii. Mobility is "
            "the expected income percentile of children whose parents were at the 25th. Zones with "
            f"gaps are dropped, leaving {joint.n} to {max(r.n for r in singles)}."
        ),
        warnings=list(dict.fromkeys(n for r in results for n in r.note_records() if n.is_warning)),
    )


def _slopes(result: Comparison) -> pd.DataFrame:
    """The slopes per standard deviation, so that they fit on one axis."""
    table = result.frame(LEVEL).drop(index="Intercept").reset_index()
    spread = table["term"].map(result.fit.sample.data[list(CORRELATES.values())].std())
    table = table.assign(
        method=table["method"].map(LABELS),
        **{limit: table[limit] * spread for limit in ("estimate", "lower", "upper")},
    )
    return table[table["method"].isin(ROBUST_COLOURS)]


def _clear(slopes: pd.DataFrame, method: str) -> list[str]:
    return slopes.loc[(slopes["method"] == method) & excludes(slopes), "term"].tolist()


def _survivors(slopes: pd.DataFrame) -> list[str]:
    return [term for term in _clear(slopes, "SCPC") if term in _clear(slopes, "Block EL")]


def _conclusions(alone: pd.DataFrame, together: pd.DataFrame) -> list[str]:
    widths = alone.assign(width=alone["upper"] - alone["lower"])
    widths = widths.pivot(index="term", columns="method", values="width")
    ratios = widths.div(widths["HC1"], axis=0).median()

    def lost(slopes: pd.DataFrame) -> str:
        return in_words(t for t in _clear(slopes, "HC1") if t not in _survivors(slopes))

    return [
        f"The usual intervals claim too much. For a typical correlate on its own, SCPC's is "
        f"{ratios['SCPC']:.1f} times as wide as HC1's, and block EL's {ratios['Block EL']:.1f} "
        f"times. Passing HC1 but not both of those: {lost(alone)}.",
        f"The correlates overlap. With the others held fixed, these survive: "
        f"{in_words(_survivors(together))}. Passing HC1 but not both robust tests: "
        f"{lost(together)}.",
        "To survive is not to cause, and to fail is not to be zero. These are associations "
        "between places, and each is tested at 5% with no allowance for the number of tests.",
    ]


def _p_values(alone: pd.DataFrame, together: pd.DataFrame) -> pd.DataFrame:
    parts = [
        slopes.pivot(index="term", columns="method", values="p_value")[
            list(ROBUST_COLOURS)
        ].add_suffix(suffix)
        for slopes, suffix in ((alone, ", alone"), (together, ", together"))
    ]
    table = pd.concat(parts, axis=1).loc[list(CORRELATES.values())]
    return table.map(p_text).rename_axis("correlate")


def _sentence(name: str) -> str:
    return name[0].upper() + name[1:]
