"""The subcommands of `spatialel`, one to a file."""
