"""n nurses share the shifts evenly, each working at most one a day."""

import numpy as np

from ipcount import Model


def build(model: Model, n: int, days: int = 21, shifts: int = 4) -> None:
    flags = [model.new_bool_var(f"x{k}") for k in range(n * days * shifts)]
    works = np.array(flags, dtype=object).reshape(n, days, shifts)
    for takers in works.reshape(n, -1).T:
        model.add_exactly_one(takers.tolist())
    for nurse in works:
        for day in nurse:
            model.add_at_most_one(day.tolist())
        model.add_linear_constraint(sum(nurse.flat), days * shifts // n, -(-days * shifts // n))
