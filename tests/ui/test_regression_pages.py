import spatialel as sel
from tests.ui.visiting import enter, go, latest, visit


def test_the_regression_page_reports_the_librarys_interval(columbus):
    app = visit("regress")
    expected = sel.regress("crime ~ inc + hoval", columbus)
    assert latest(app, "regress").table().equals(expected.table())
    assert latest(go(app, "persistence"), "persistence").verdict == expected.persistence.verdict
    enter(go(app, "regress"), "Difference over space", "nearest")
    assert latest(app, "regress").settings["contrasts"] == "nearest"


def test_known_noise_is_corrected_on_the_page(columbus):
    app = visit("regress", noisy=["inc"], **{"noise_share:inc": 0.05})
    expected = sel.regress("crime ~ inc + hoval", columbus, measurement_error={"inc": 0.05})
    assert latest(app, "regress").coef().equals(expected.coef())
