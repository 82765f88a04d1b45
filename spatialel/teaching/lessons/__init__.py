"""The lessons: each holds its simulation and its figures."""
