"""The usual and the spatially robust intervals side by side."""
