"""Formulas in several symbols: a quasi-polynomial on each chamber.

A *point* is 1 followed by the symbols' values, so that a form on points has its constant first.
"""
