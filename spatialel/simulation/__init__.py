"""Random fields and coverage studies."""
