"""Models that other libraries have fitted."""
