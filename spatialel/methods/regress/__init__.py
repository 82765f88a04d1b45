"""The interval to report: local contrasts where they apply, and guarded levels elsewhere."""
