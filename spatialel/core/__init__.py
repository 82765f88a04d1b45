"""What every layer may use: errors, notes, defaults, provenance, the cache and progress."""
