"""From a formula and data to a validated sample and its fit."""
