"""Exact polyhedral geometry: standard form, the LP layer, the walk over bases."""
