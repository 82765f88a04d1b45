"""Spatial correlation principal components (Müller and Watson 2022)."""
