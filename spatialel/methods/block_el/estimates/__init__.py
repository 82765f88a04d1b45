"""The estimating equations that block EL offers."""
