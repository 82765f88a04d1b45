import json

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import spatialel as sel
from spatialel.methods.scpc.value_sets import ValueSet
from tests.layouts import benchmark_fields, points
from tests.panels import panel

SECTION = panel(120, 1)
COLUMBUS = sel.example("columbus")
WEAK = "crime ~ inc | hoval ~ discbd"


def codes(result, level=0.95):
    return {note.code for note in result.note_records(level)}


@pytest.mark.parametrize(
    ("effects", "data", "options"),
    [
        ("", SECTION, {}),
        (" | region", SECTION, {"weights": "w", "strict": True}),
        (" | year", panel(50, 2), {"cluster": "place"}),
    ],
)
def test_the_set_inverts_scpc_on_the_reduced_form(effects, data, options):
    def reduced(outcome):
        return (
            sel.scpc(f"u ~ x + z{effects}", data.assign(u=outcome), **options).frame(0.9).loc["z"]
        )

    result = sel.scpc(f"y ~ x{effects} | p ~ z", data, anderson_rubin=True, **options)
    row = result.frame(0.9).loc["p"]
    for limit in row["lower"], row["upper"]:
        assert reduced(data["y"] - limit * data["p"])["p_value"] == pytest.approx(0.1, rel=1e-6)
    assert row["p_value"] == pytest.approx(reduced(data["y"])["p_value"], rel=1e-6)
    assert result.first_stage.robust_f == pytest.approx(reduced(data["p"])["t"] ** 2)


def test_every_shape_is_shown_in_the_table_the_text_and_the_json():
    result = sel.scpc(WEAK, COLUMBUS, anderson_rubin=True)
    shapes = [result.to_dict(at)["anderson_rubin"]["hoval"]["shape"] for at in (0.7, 0.95, 0.9999)]
    assert shapes == ["interval", "two pieces", "whole line"]
    row = result.frame(0.95).loc["hoval"]
    for end in row["gap_lower"], row["gap_upper"]:
        reduced = sel.scpc(
            "u ~ inc + discbd", COLUMBUS.assign(u=COLUMBUS.crime - end * COLUMBUS.hoval)
        )
        assert reduced.frame(0.95).loc["discbd", "p_value"] == pytest.approx(0.05)
    pieces = json.loads(json.dumps(result.to_dict()))["anderson_rubin"]["hoval"]["pieces"]
    assert pieces == [[None, row["gap_lower"]], [row["gap_upper"], None]]
    assert (row["lower"], row["upper"]) == (-np.inf, np.inf) and "two_pieces" in codes(result)
    # Zero is in the gap, so it is ruled out although the limits are infinite.
    assert row["p_value"] < 0.05 and "hoval" in result.summary()
    assert result.sensitivity(terms=["hoval"]).largest["hoval"] >= 0.03
    assert sel.charts(result)["Intervals"].to_dict()


def test_instruments_that_disagree_leave_an_empty_set():
    data = SECTION.assign(y=SECTION["y"] + 20 * SECTION["v"], p=SECTION["p"] + 9 * SECTION["z"])
    result = sel.scpc("y ~ 1 | p ~ z + v", data, anderson_rubin=True)
    assert result.frame(0.95).loc["p", ["lower", "upper"]].isna().all()
    assert "empty_set" in result.to_dict()["warnings"] and "nan" not in result.summary().lower()


def test_several_instruments_give_one_set_in_any_order_and_units():
    tables = [
        sel.scpc(f"y ~ x | p ~ {given}", SECTION, anderson_rubin=True).frame(0.95)
        for given in ("z + v", "I(1000 * v) + z")
    ]
    np.testing.assert_allclose(*tables, rtol=1e-6)


def test_two_endogenous_regressors_get_the_projection_of_their_joint_set():
    data = SECTION.assign(p=SECTION["p"] + 2 * SECTION["z"], x=SECTION["x"] + 4 * SECTION["v"])
    result = sel.scpc("y ~ 1 | p + x ~ z + v", data, anderson_rubin=True)

    def joint_p_value(own, other):
        shifted = data.assign(y=data["y"] - own * data["p"] - other * data["x"])
        return sel.scpc("y ~ 1 | p ~ z + v", shifted, anderson_rubin=True).sets.p_value("p")

    upper, centre = result.frame(0.95).loc["p", "upper"], result.fit.coefficients[-1]
    best = minimize_scalar(
        lambda other: -joint_p_value(upper, other),
        bounds=(centre - 0.3, centre + 0.3),
        options={"xatol": 1e-3},
    )
    assert -best.fun == pytest.approx(0.05, rel=1e-3)


def test_a_smooth_irrelevant_instrument_fools_the_usual_f_but_not_ours():
    rng = np.random.default_rng(0)
    xy = rng.random((300, 2))
    instruments = benchmark_fields(xy, 0.1, 40, rng)
    errors, others = benchmark_fields(xy, 0.03, 80, rng).reshape(2, 40, -1)
    seen = [
        codes(
            sel.scpc("y ~ 1 | p ~ z", points(xy, y=u, p=0.9 * u + 0.44 * v, z=z), conditional=False)
        )
        for u, v, z in zip(errors, others, instruments, strict=True)
    ]
    assert sum("weak_instruments" not in each for each in seen) >= 4
    assert sum("weak_first_stage" not in each for each in seen) <= 1


@pytest.mark.parametrize("contrasts", ["local", "nearest", None])
def test_regress_takes_the_set_only_when_the_first_stage_is_weak(contrasts):
    strong = sel.regress("y ~ x | p ~ z", SECTION.eval("p = p + 5 * z"), contrasts=contrasts)
    assert "gap_lower" not in strong.frame(0.95) and "robust_first_stage" in codes(strong)
    weak = sel.regress("y ~ x | p ~ w", SECTION, contrasts=contrasts)
    assert np.isinf(weak.frame(0.95).loc["p", ["lower", "upper", "levels_upper"]]).all()
    assert "anderson_rubin" in codes(weak) & set(weak.to_dict())
    assert not {"weak_instruments", "weak_first_stage"} & codes(weak)


def test_on_contrasts_the_set_holds_that_of_scpc_and_agrees_with_its_p_value():
    formula = "crime ~ 1 | hoval ~ discbd"
    result = sel.regress(formula, COLUMBUS)
    own, alone = result.reported.sets, result.reported.sets.variances[:1]
    assert len(own.variances) == 2
    narrower = type(own)(own.form, alone).values("hoval", 0.9)
    assert all(map(own.values("hoval", 0.9).holds, narrower[:2]))
    p_value = own.p_value("hoval")
    assert own.values("hoval", 1 - 0.99 * p_value).holds(0)
    assert not own.values("hoval", 1 - 1.01 * p_value).holds(0)


def test_pieces_are_merged():
    merged = ValueSet.covering([(3, np.inf), (-np.inf, -1), (2, 4)])
    assert merged.pieces == [(-np.inf, -1), (2, np.inf)]


def test_a_set_needs_instruments():
    with pytest.raises(sel.InputError, match="instruments"):
        sel.scpc("y ~ x", SECTION, anderson_rubin=True)
