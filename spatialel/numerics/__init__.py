"""Arrays in, arrays out. Every numba kernel lives here."""
