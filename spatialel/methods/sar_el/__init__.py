"""Nonparametric regression with SAR errors, by empirical likelihood."""
