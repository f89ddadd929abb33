"""Quasi-polynomials: their series, interpolation, checks and storage."""
