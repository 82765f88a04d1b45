"""Which rows are next to each other."""
