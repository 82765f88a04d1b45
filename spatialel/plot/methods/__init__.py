"""Figures for the methods that want more than their kind's default."""
