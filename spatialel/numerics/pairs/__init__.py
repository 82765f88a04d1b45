"""Sums over pairs of points that never visit every pair."""
