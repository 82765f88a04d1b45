"""Locations, sampling regions, lattices, blocks and neighbours."""
