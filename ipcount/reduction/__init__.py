"""Reductions turn a statement into simpler ones, and say how their counts combine.

They make plain data only. `planning` finds each piece an engine, and runs them as one job.
"""

from typing import NamedTuple

from ipcount.statement import Statement


class Piece(NamedTuple):
    """A term of a weighted sum."""

    weight: int
    statement: Statement
