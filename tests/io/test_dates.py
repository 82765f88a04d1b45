import pandas as pd
import pytest

from spatialel.io.dates import calendar_ranks, date_readings

DAYS = pd.date_range("2019-11-20", periods=120, freq="5D")


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y", "%m/%d/%y"),
        *("%d%b%Y", "%d-%b-%y", "%d %B %Y", "%B %d, %Y", "%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p"),
    ],
)
def test_days_are_read_however_they_are_written(form):
    [dates] = date_readings(DAYS.strftime(form))
    assert dates.equals(DAYS)


@pytest.mark.parametrize("form", ["%Y-%m", "%YM%m", "%Y-%b", "%b %Y", "%b-%y", "%m/%Y", "%B %Y"])
def test_a_month_is_its_first_day(form):
    [dates] = date_readings(DAYS.strftime(form))
    assert dates.equals(DAYS.to_period("M").to_timestamp())


@pytest.mark.parametrize("form", ["%YQ%q", "%Y-Q%q", "Q%q %Y", "%qQ%Y"])
def test_a_quarter_is_its_first_day(form):
    quarters = DAYS.to_period("Q")
    [dates] = date_readings(quarters.strftime(form))
    assert dates.equals(quarters.to_timestamp())


@pytest.mark.parametrize("texts", [["2020"], ["01001"], ["2020-13"], ["2/30/2020"], ["May", "x"]])
def test_other_text_is_no_date(texts):
    assert date_readings(texts) == [] and calendar_ranks(texts) is None


def test_an_order_is_given_only_if_every_reading_has_it():
    assert calendar_ranks(["10/1/2019", "9/1/2019", None, "1/1/2020"]).tolist() == [1, 0, -1, 2]
    assert calendar_ranks(["1/2/2020", "2/1/2020"]) is None
    assert calendar_ranks(["Mar", "January", "Feb"]).tolist() == [2, 0, 1]
