import streamlit as st

from spatialel.io.checkup import check_up
from spatialel.plot.maps.drawing import draw_map, map_values
from spatialel.ui import loading
from spatialel.ui.controls import loading as loading_controls
from spatialel.ui.display import show_map, show_notes
from spatialel.ui.navigation import start_page
from spatialel.ui.running import compute
from spatialel.ui.session import dataset
from spatialel.ui.text import plain
from spatialel.ui.widgets import default_model

start_page("Data", "Load a file or an example, and check that it was read as you meant.")
asked = loading.request()
loading_controls.source_picker(asked)
with st.container():
    loading.fulfil(asked)
    loading_controls.show_failure(asked)
loading_controls.reading_options(asked)
loading_controls.join_options(asked)

data = dataset().data
checkup = compute(check_up, data)
left, right = st.columns(2)
with left:
    st.markdown(f"**{plain(dataset().name)}**")
    st.markdown("\n".join(f"- {topic}: {plain(line)}" for topic, line in checkup.findings.items()))
    show_notes(checkup.notes)
with right:
    outcome, _ = default_model()
    preview = compute(map_values, data, outcome) if outcome else compute(draw_map, data, [])
    show_map(preview, key="data map", height=360)
st.dataframe(data.head(100).drop(columns=data.active_geometry_name), height=240, placeholder="–")
