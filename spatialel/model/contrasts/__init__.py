"""Differences between nearby places, in place of levels."""
