"""The call to Ganak. It stands apart from the engine so that a child process imports little."""

import sys
from collections.abc import Sequence

from ipcount.errors import InapplicableError


def count_models(size: int, clauses: Sequence[Sequence[int]], shown: Sequence[int]) -> int:
    """Count the assignments of the shown variables, among 1..size, that extend to a model."""
    if not all(clauses):  # without variables, pyganak 2.9 overlooks an empty clause
        return 0
    try:
        import pyganak

        counter = pyganak.Counter()
        counter.new_vars(size)
        counter.add_clauses(clauses)
        counter.set_sampling_set(shown)
        sys.set_int_max_str_digits(0)  # the count comes back through its decimal digits
        return int(counter.count())
    except (ImportError, RuntimeError, MemoryError) as error:
        raise InapplicableError(f"pyganak failed: {error}") from None
