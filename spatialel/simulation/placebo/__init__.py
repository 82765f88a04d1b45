"""Unrelated maps in place of a regressor."""
