"""Polytope files of LattE, cdd and Normaliz."""
