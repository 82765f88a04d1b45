import re

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

import spatialel as sel
from spatialel.core.resources import ROOT
from spatialel.teaching.cases import castle
from spatialel.teaching.cases.study import in_words


@pytest.fixture
def app():
    return AppTest.from_file(str(ROOT / "app.py"), default_timeout=300).run()


def visit(app, page):
    """Open a page and return its Markdown as it reads."""
    app.switch_page(f"pages/{page}.py").run()
    assert not app.exception
    assert not app.error
    return " ".join(block.value for block in app.markdown).replace("\\", "")


def test_export_offers_the_latest_result_with_a_script_that_repeats_it(app):
    visit(app, "export")
    assert "nothing to export" in app.info[0].value
    visit(app, "compare")
    visit(app, "scpc")
    assert "SCPC: crime ~ inc + hoval" in visit(app, "export")
    # Nine for the result, three for its map and five for the regression table.
    assert len(app.get("download_button")) == 17

    app.radio[0].set_value("compare")
    app.number_input(key="level").set_value(90).run()
    latex, script = (block.value for block in app.code)
    assert r"Lower 90\%" in latex
    names = {}
    exec(script, names)
    assert names["table"].equals(app.session_state["latest results"]["compare"].table(0.9))


def test_columbus_shows_the_published_form_beside_the_paper(app, reference):
    text = visit(app, "case_columbus")
    table, known = app.dataframe[0].value, reference["sar_el_uncorrected"]
    assert table.loc["ρ", "Table 4"] == "0.62 (0.39 to 0.80)"
    assert table.loc["ρ", "Published form"] == "{rho:.2f} ({lower:.2f} to {upper:.2f})".format(
        **known
    )
    assert table.loc["m(0.5)", "Published form"].endswith(
        "({:.2f} to {:.2f})".format(*known["curve"]["0.5"])
    )
    assert table.loc["ρ", "Corrected form"] in text
    # The conclusions say that the corrected intervals are wider, and that stiffness raises ρ.
    assert min(map(float, re.findall(r"([\d.]+) (?:to [\d.]+ )?times", text))) > 1
    width, rho = re.search(r"cross-validation \(([\d.]+)\), ρ is (\d\.\d+)", text).groups()
    assert float(width) < 0.3
    assert float(rho) < known["rho"]


def test_mobility_names_the_survivors_of_its_own_table(app):
    text = visit(app, "case_mobility")
    passes = app.dataframe[0].value.map(lambda p: float(p.lstrip("< ")) < 0.05)
    alone, together = passes["Recommended, alone"], passes["Recommended, together"]
    assert f"{alone.sum()} of the 12 correlates stand on their own, and {together.sum()} " in text
    assert f"the counts are {passes['In levels, alone'].sum()} and " in text
    assert f"these stand: {in_words(passes.index[together])}." in text
    assert together.sum() < alone.sum() < passes["HC1, alone"].sum()


def test_castle_shows_the_plain_difference_in_differences():
    study = castle.study()
    text, [table] = study.answer, study.tables.values()
    panel = sel.example("castle").query("cohort in (0, 2007) and year != 2006")
    means = np.log(panel["homicide"]).groupby([panel["cohort"] > 0, panel["year"] > 2006]).mean()
    change = np.expm1(means.to_numpy() @ [1, -1, -1, 1])
    assert table.loc["One cohort", "In levels"].startswith(f"{change:+.0%} (")
    assert table.loc["One cohort", "Recommended"] in text
    assert "In the 12 states" in text and "the 28 states" in text


def test_incomes_reports_the_least_squares_slope_and_the_joint_test(app):
    text = visit(app, "case_incomes")
    states = sel.example("us_income")
    growth = 100 * np.log(states["inc2009"] / states["inc1929"]) / 80
    slope = np.polyfit(np.log2(states["inc1929"]), growth, 1)[0]
    table = app.dataframe[0].value
    assert table.loc["1929 to 2009", "In levels"].startswith(f"{slope:.2f} ")
    local = table.loc["1929 to 2009", "Recommended"].split()[0].removeprefix("-")
    assert f"grew {local} points a year more slowly" in text
    fastest = states.loc[growth.idxmax(), "state"]
    assert f"{fastest}, outgrew the average by {growth.max() - growth.mean():.2f}" in text
    assert "does not reject equal growth" in text


def test_wheat_reports_the_t_interval_and_the_direction_of_the_variogram(app):
    text = visit(app, "case_wheat")
    field = sel.example("wheat")
    mean, margin = field["grain"].mean(), 1.965 * field["grain"].sem()
    assert f"gives {mean - margin:.2f} to {mean + margin:.2f}" in text
    grid = field.pivot(index="y", columns="x", values="grain").to_numpy()
    shown = re.search(r"is ([\d.]+) \(.*?\) along x, and ([\d.]+) ", text).groups()
    plain = [np.mean(np.diff(grid, axis=axis) ** 2) / 2 for axis in (1, 0)]
    assert list(map(float, shown)) == pytest.approx(plain, rel=0.15)
    assert "Direction matters" in text
