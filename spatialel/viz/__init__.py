"""Results as maps, charts, reports and exported tables."""
