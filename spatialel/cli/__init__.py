"""The `spatialel` command."""

from spatialel.cli.entry import main

__all__ = ["main"]
