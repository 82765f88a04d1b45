"""Penalized empirical likelihood for many means (Lahiri and Mukhopadhyay 2012)."""
