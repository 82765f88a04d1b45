"""Files in, GeoDataFrames out."""
