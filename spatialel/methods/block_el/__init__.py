"""Spatial block empirical likelihood."""
