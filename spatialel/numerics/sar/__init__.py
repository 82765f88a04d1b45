"""Spatial autoregressions, and the smoothers that go with them."""
