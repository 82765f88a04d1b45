from functools import partial

import numpy as np
import streamlit as st

import spatialel as sel
from spatialel.core.phrases import number
from spatialel.methods.one_column import column_sample
from spatialel.results.phrases import digits_for
from spatialel.ui.display import show_result
from spatialel.ui.navigation import start_page
from spatialel.ui.running import analyse, compute
from spatialel.ui.session import current_data
from spatialel.ui.widgets import kept, level_picker, outcome_picker

# A judgement: beyond this skewness, the page opens on the log scale.
SKEWED = 1.5

start_page("Hot spots", "Where is the local level, net of noise, above or below a threshold?")
data = current_data()
first, second, third = st.columns([2, 4, 1], gap="medium", vertical_alignment="center")
with first:
    column = outcome_picker()
values = compute(column_sample, column, data).outcome
positive = bool(values.min() > 0)
skewness = np.mean(((values - values.mean()) / values.std()) ** 3)
log = third.toggle(
    "Log scale",
    positive and skewness > SKEWED,
    disabled=not positive,
    help="For skewed values above zero, such as prices. The threshold stays in their own units.",
    **kept(f"log {column}"),
)

# A stop at each percentile keeps the slider useful however skewed the values are.
digits = digits_for(values.min(), values.max())
stops = [float(f"{value:.{digits}g}") for value in np.quantile(values, np.linspace(0, 1, 101))]
slid = second.select_slider(
    "Threshold",
    sorted(set(stops)),
    stops[50],
    format_func=partial(number, digits=digits),
    help="It starts at the median.",
    **kept(f"threshold {column} {hash(tuple(stops))}"),
)
with st.expander("Advanced options, and how this differs from SAR EL"):
    left, right = st.columns([1, 2], gap="large")
    with left:
        level = level_picker()
        typed = st.number_input(
            "Or type a threshold", value=None, format="%g", **kept(f"typed threshold {column}")
        )
    right.markdown(
        "This page asks how high the level *is* around each place. Whatever neighbours share "
        "counts as level, whatever its cause, and only what they do not share is noise.\n\n"
        "SAR EL asks about a trend *behind* spatially correlated errors: what would remain if the "
        "map were drawn again. One map can hardly tell such a trend from the errors, so it decides "
        "far fewer places.\n\n"
        "The confidence is for the whole map at this threshold. Choose the threshold for its "
        "meaning, not for the map that it gives."
    )

threshold = slid if typed is None else typed
show_result(analyse(sel.hot_spots, column, data, threshold=threshold, log=log and positive), level)
