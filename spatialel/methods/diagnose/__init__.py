"""Diagnostics of spatial correlation."""
