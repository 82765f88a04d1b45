import streamlit as st

from spatialel.model.neighbors import network
from spatialel.plot.maps.neighbors import describe_network, network_map, network_table
from spatialel.ui.controls.neighbors import choose_neighbors, neighbors_picker
from spatialel.ui.display import show_map, show_notes, show_table
from spatialel.ui.navigation import start_page
from spatialel.ui.running import compute
from spatialel.ui.session import current_data

start_page(
    "Neighbours",
    "Which rows count as next to each other. SAR EL uses this choice; SCPC and block EL need none.",
)
data = current_data()
rule = neighbors_picker()
found = compute(network, rule, data)
choose_neighbors(rule)
st.markdown(f"**{describe_network(found)}**")
show_notes(found.notes)
left, right = st.columns([3, 2])
with left:
    show_map(compute(network_map, data, found), key="neighbours map")
with right:
    table = compute(network_table, data, found)
    show_table(table)
    if len(table) < len(data):
        st.caption(f"The {len(table):,} rows with the fewest neighbours.")
