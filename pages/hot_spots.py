import numpy as np
import streamlit as st

import spatialel as sel
from spatialel.core import phrases
from spatialel.methods.one_column import OneMap, one_map
from spatialel.results.phrases import digits_for
from spatialel.ui.choices import number, slide, switch
from spatialel.ui.controls.model import (
    Question,
    column_picker,
    new_toolbar,
    options_popover,
    period_picker,
    say_one_column,
)
from spatialel.ui.navigation import start_page
from spatialel.ui.period import period_arguments
from spatialel.ui.running import compute
from spatialel.ui.showing.readable import without_exponents
from spatialel.ui.showing.results import show_result
from spatialel.ui.state.session import current_data

# A judgement: beyond this skewness, the page opens on the log scale.
SKEWED = 1.5
READING = [
    "This page asks how high the level is around each place. Whatever neighbours share counts as "
    "level, whatever its cause, and only what they do not share is noise.",
    "SAR EL asks about a trend behind spatially correlated errors: what would remain if the map "
    "were drawn again. One map can hardly tell such a trend from the errors, so it decides far "
    "fewer places.",
    "The confidence is for the whole map at this threshold. Choose the threshold for its meaning, "
    "not for the map that it gives.",
]


start_page("Hot spots", "Where is the local level, net of noise, above or below a threshold?")
first, second, third = st.columns([3, 5, 4], gap="medium", vertical_alignment="bottom")
with first:
    column = column_picker()
with third:
    toolbar = new_toolbar()
options, level = options_popover(toolbar)
say_one_column(honoured=("time",))
with options:
    period_picker()
when = period_arguments()
shown = compute(one_map, column, current_data(), when.get("period"), when.get("time"))
values = compute(OneMap.sample, shown).outcome
positive = bool(values.min() > 0)
skewness = np.mean(((values - values.mean()) / values.std()) ** 3)
with toolbar:
    about = "For skewed values above zero, such as prices. The threshold stays in their own units."
    log = switch("Log scale", "log", skewness > SKEWED, disabled=not positive, help=about)
with options:
    typed = number("Or type a threshold", f"typed_threshold:{column}")

# A stop at each percentile keeps the slider useful however skewed the values are.
digits = digits_for(values.min(), values.max())
stops = [float(f"{value:.{digits}g}") for value in np.quantile(values, np.linspace(0, 1, 101))]
with second:
    slid = slide(
        "Threshold",
        f"threshold:{column}",
        {stop: without_exponents(phrases.number(stop, digits)) for stop in stops},
        stops[50],
        help="It starts at the median.",
        disabled=typed is not None,
    )

question = Question(column, when, level, toolbar, options)
result = question.answer(sel.hot_spots, threshold=slid if typed is None else typed, log=log)
show_result(result, level, sentences=READING)
