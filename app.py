"""The Streamlit entry point."""

from spatialel.ui.navigation import route

route()
