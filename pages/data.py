import streamlit as st

import spatialel as sel
from spatialel.io.examples import EXAMPLES
from spatialel.ui.navigation import start_page
from spatialel.ui.session import dataset, set_dataset

start_page("Data")
name = st.selectbox("Example", list(EXAMPLES), index=None)
if name and name != dataset().name:
    set_dataset(name, sel.example(name))
st.text(f"{dataset().name}: {len(dataset().data):,} rows")
