"""The controls that belong to one page."""
