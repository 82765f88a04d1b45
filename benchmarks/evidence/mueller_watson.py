"""SCPC beside Müller and Watson's (2022) own figures, and beside scpc-python."""

import geopandas as gpd
import numpy as np
import pandas as pd
import scpc as peer
import shapely

import spatialel as sel
from benchmarks.pages import markdown_table
from spatialel.methods.components import expected_length
from spatialel.methods.scpc.routine import SCPC
from spatialel.model.outcomes import Outcomes
from tests.layouts import benchmark_fields, dense_distances, points
from tests.panels import panel, peer_fit, plain_table

DRAWS_PER_STATE = 5
# Table 1, uniform designs: the half-life in % of the largest distance, q, and the expected length.
PUBLISHED = {
    0.003: ("0.7, 1.0, 1.1", "38, 42, 46", "1.02, 1.02, 1.03"),
    0.01: ("1.3, 1.8, 2.1", "11, 12, 13", "1.10, 1.12, 1.13"),
    0.03: ("2.5, 3.4, 3.9", "8, 8, 9", "1.28, 1.30, 1.31"),
    0.1: ("5.4, 7.0, 8.0", "5, 6, 6", "1.64, 1.68, 1.70"),
}


def section() -> str:
    designs = _state_designs()
    return "\n\n".join([_table_one(designs), _certificates(designs[::DRAWS_PER_STATE]), _peer()])


def _state_designs() -> list[gpd.GeoDataFrame]:
    rng, states = np.random.default_rng(0), sel.example("us_income").to_crs(5070).geometry
    drawn = states.repeat(DRAWS_PER_STATE).reset_index(drop=True).sample_points(500, rng=rng)
    return [points(shapely.get_coordinates(layout), y=rng.random(500)) for layout in drawn]


def _percentiles(values: np.ndarray, digits: int) -> str:
    return ", ".join(f"{value:.{digits}f}" for value in np.percentile(values, [5, 50, 95]))


def _table_one(designs: list[gpd.GeoDataFrame]) -> str:
    def properties(design: gpd.GeoDataFrame, max_corr: float) -> tuple[float, ...]:
        settings = sel.scpc("y ~ 1", design, max_corr=max_corr, conditional=False).settings
        largest = dense_distances(design.get_coordinates().to_numpy()).max()
        length = expected_length(settings["unconditional_cv"], settings["q"]) / 1.96
        return 100 * settings["half_life"] / largest, settings["q"], length

    measured = np.array([[properties(d, max_corr) for max_corr in PUBLISHED] for d in designs])
    rows = []
    for k, (name, digits) in enumerate([("Half-life (%)", 1), ("q", 0), ("Length", 2)]):
        rows.append([name, "paper", *(row[k] for row in PUBLISHED.values())])
        rows.append(["", "spatialel", *(_percentiles(v, digits) for v in measured[:, :, k].T)])
    return f"""### Table 1

500 uniform points in each of the 48 contiguous states, {DRAWS_PER_STATE} draws a state. Entries are
the 5th, 50th and 95th percentiles over the {len(designs)} layouts. The half-life is a share of the
largest distance, and the expected length a multiple of the known-σ interval's.

{markdown_table(["", "", *(f"`max_corr` {value:g}" for value in PUBLISHED)], rows)}

The draws and the states' outlines are not the authors' own. The table's second panel draws points
by night lights, which do not ship with spatialel, so it is not reproduced."""


def _certificates(designs: list[gpd.GeoDataFrame]) -> str:
    found = pd.DataFrame(sel.scpc("y ~ 1", design).certificate() for design in designs)
    ratios = found["spectrum_ratio"]
    rows = [
        ["Layouts where M = 10 is proved", "all", f"{(ratios >= 10).sum()} of {len(found)}"],
        ["Largest M (the search ends at 1000)", "", _percentiles(ratios, 0)],
        [
            "Size (%), heteroskedastic",
            "4.6, 4.9, 5.3",
            _percentiles(100 * found["heteroskedastic_size"], 1),
        ],
        [
            "Size (%), mismeasured",
            "5.3, 5.6, 6.1",
            _percentiles(100 * found["mismeasured_size"], 1),
        ],
    ]
    return f"""### The certificate

Sections 3.2 and 3.3, on the first draw from each state, for a 5% test.

{markdown_table(["", "paper", "spatialel"], rows)}"""


def _peer() -> str:
    zones = sel.example("chetty_zones").query("state not in ('AK', 'HI')").dropna(subset="am")
    zones = zones[zones.groupby("state")["am"].transform("size") > 1].reset_index(drop=True)
    zones = zones.assign(east=zones.geometry.x, north=zones.geometry.y)
    places, within = panel(300, 4), "am ~ gini + fracsm | state"
    cases = [
        ("OLS", "am ~ gini + fracsm", None, zones, {}),
        ("IV", "am ~ gini | fracsm ~ fracblack + racseg", None, zones, {}),
        ("IV, fixed effects", "am ~ gini | state | fracsm ~ fracblack", None, zones, {}),
        ("Clusters", "y ~ x + p", None, places, {"cluster": "place"}),
        ("Clusters, IV", "y ~ x | p ~ z + v", None, places, {"cluster": "place"}),
        ("Clusters, fixed effects", "y ~ x | place + year", None, places, {"cluster": "place"}),
        ("Fixed effects, unconditional", within, None, zones, {"conditional": False}),
        (
            "Fixed effects, given to the peer as dummies",
            within,
            "am ~ gini + fracsm + C(state)",
            zones,
            {},
        ),
        ("Fixed effects, absorbed by the peer", within, None, zones, {}),
    ]
    rows = []
    for name, formula, theirs, data, options in cases:
        ours = sel.scpc(formula, data, **options).table()[["lower", "upper"]]
        limits = _peer_limits(theirs or formula, data, len(ours) + bool(theirs), **options)
        gaps = (ours - limits).dropna().abs().max(axis=1) / (ours["upper"] - ours["lower"])
        rows.append([name, "`" + formula.replace("|", r"\|") + "`", f"{gaps.max():.2%}"])
    ours, theirs = _sizes_with_small_groups()
    return f"""### scpc-python 0.1.2

The largest gap between a limit of ours and the peer's, as a share of the interval's width. The data
are `chetty_zones` without Alaska and Hawaii and, with clusters, a simulated panel of 300 places.

{markdown_table(["Model", "Formula", "Gap"], rows)}

The last row differs on purpose. For least squares with absorbed effects the peer leaves them out of
the conditional critical value, so it disagrees with its own answer for the same effects written as
dummies. With 300 uniform points in 60 random groups, and the errors that conditional SCPC is built
for, its 95% interval missed in {theirs:.1%} of 20,000 simulated maps and ours in {ours:.1%}."""


def _peer_limits(
    formula: str,
    data: gpd.GeoDataFrame,
    count: int,
    cluster: str | None = None,
    conditional: bool = True,
) -> pd.DataFrame:
    table = plain_table(data)
    where = {"lon": "east", "lat": "north"} if data.crs else {"coords_euclidean": ["east", "north"]}
    found = peer.scpc(
        peer_fit(formula, table),
        table,
        cluster=cluster,
        uncond=not conditional,
        ncoef=count,
        **where,
    )
    return pd.DataFrame(found.scpcstats[:, 4:], index=found.coef_names, columns=["lower", "upper"])


def _sizes_with_small_groups() -> np.ndarray:
    """How often our critical value and the peer's are exceeded, for errors with the sign of x̃."""
    rng = np.random.default_rng(0)
    data = panel(300, 1).assign(group=rng.permutation(300) % 60)
    result = sel.scpc("y ~ x | group", data)
    fit, row = result.fit, result.table().iloc[0]
    theirs = (_peer_limits("y ~ x | group", data, 1).at["x", "upper"] - row["estimate"]) / row[
        "std_error"
    ]
    fields = benchmark_fields(fit.locations.xy, 0.03, 20_000, rng).T
    found = SCPC(fit).intervals(Outcomes.refitted(fit, fit.signs(0)[:, None] * fields))
    [ratios] = found.estimates / found.std_errors
    return (np.abs(ratios)[:, None] > [row["critical_value"], theirs]).mean(axis=0)
