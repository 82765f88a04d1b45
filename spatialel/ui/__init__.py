"""Shared Streamlit pieces: the only package that imports streamlit."""
