"""Simultaneous intervals for groups of rows."""
