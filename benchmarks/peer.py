"""Runs Normaliz or barvinok on a file in LattE's format, in a process that imports nothing else.

    python peer.py normaliz|barvinok formula|count FILE [NORMALIZ OPTION ...]

It prints the count at t = 1, or the formula's values at t = 0..CHECKED - 1.
"""

import os
import sys
from typing import Any

CHECKED = 8


def read(path: str) -> tuple[list[list[int]], list[list[int]]]:
    """The equations and the inequalities, each as [b, a_1, ..]: b t + a·x = 0 or ≥ 0."""
    with open(path) as file:
        words = file.read().split()
    height, width = int(words[0]), int(words[1])
    rows = [list(map(int, words[2 + i * width : 2 + (i + 1) * width])) for i in range(height)]
    tail = words[2 + height * width :]
    linear = set(map(int, tail[2:]))
    equations = [row for number, row in enumerate(rows, start=1) if number in linear]
    return equations, [row for number, row in enumerate(rows, start=1) if number not in linear]


def normaliz(job: str, path: str, options: list[str]) -> list[int]:
    import PyNormaliz

    PyNormaliz.NmzSetNumberOfNormalizThreads(os.cpu_count())
    equations, inequalities = ([[*row[1:], row[0]] for row in rows] for rows in read(path))
    prefix = "inhom_" if job == "count" else ""
    given: dict[str, Any] = {f"{prefix}inequalities": inequalities}
    if equations:
        given[f"{prefix}equations"] = equations
    if job == "count":
        cone = PyNormaliz.Cone(**given)
        cone.Compute("NumberLatticePoints", *options)
        return [cone.NumberLatticePoints()]
    cone = PyNormaliz.Cone(**given, grading=[[0] * (len(inequalities[0]) - 1) + [1]])
    cone.Compute("HilbertSeries", "NoGradingDenom", "NoQuasiPolynomial", *options)
    numerator, factors, _ = cone.HilbertSeries()
    values = [*numerator, *[0] * CHECKED][:CHECKED]
    for k in factors:
        for t in range(k, CHECKED):
            values[t] += values[t - k]
    return values


def barvinok(job: str, path: str, options: list[str]) -> list[int]:
    import islpy

    def form(row: list[int]) -> str:
        constant = f"{row[0]}*t" if job == "formula" else str(row[0])
        return constant + "".join(f" + {a}*x{j}" for j, a in enumerate(row[1:]) if a)

    equations, inequalities = read(path)
    conditions = [
        f"{form(row)} {relation} 0"
        for rows, relation in ((equations, "="), (inequalities, ">="))
        for row in rows
    ]
    variables = ", ".join(f"x{j}" for j in range(len(inequalities[0]) - 1))
    counted = islpy.Set(
        f"[t] -> {{ [{variables}] : t >= 0 and {' and '.join(conditions)} }}"
    ).card()
    return [counted.eval_with_dict({"t": t}) for t in (range(CHECKED) if job == "formula" else [1])]


if __name__ == "__main__":
    tool, job, path, *options = sys.argv[1:]
    print(*{"normaliz": normaliz, "barvinok": barvinok}[tool](job, path, options))
