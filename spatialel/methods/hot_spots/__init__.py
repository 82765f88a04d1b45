"""Where the local level is above or below a threshold."""
