"""Hilbert bases by completion, one equation at a time and one orbit at a time."""
