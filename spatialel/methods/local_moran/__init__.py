"""Local Moran and Getis-Ord cluster maps."""
