"""Empirical likelihood: solvers, adjustments and null distributions."""
