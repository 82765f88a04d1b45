"""Linear models with spillovers between neighbours: lag, error, Durbin and SLX."""
