"""Runs one job in this process, and prints its seconds without start-up, then its answer.

    python inside.py JOB ARGUMENT ...

It imports nothing of the benchmarks, and of ipcount only what is public, so any release can run it.
"""

import hashlib
import json
import os
import re
import runpy
import statistics
import sys
import time
from collections.abc import Callable
from fractions import Fraction
from typing import Any

_ENOUGH, _MOST_RUNS = 4.0, 15  # seconds, and runs
_TERMS = 8


def formula(model: str, n: str) -> Callable[[], object]:
    import ipcount

    return lambda: ipcount.load(model, n=int(n)).formula()(_TERMS)


def file(job: str, path: str) -> Callable[[], object]:
    import ipcount

    if job == "count":
        return lambda: ipcount.load(path).count()
    return lambda: ipcount.load(path).formula().volume


def model(source: str, name: str) -> Callable[[], object]:
    import ipcount

    built, options = runpy.run_path(source)["MODELS"][name]()
    return lambda: ipcount.from_cpsat(built, **options).count()


def cpsat(path: str, shown: str = "null") -> Callable[[], object]:
    """Plain enumeration, with one worker as more lose solutions."""
    from ortools.sat.python import cp_model

    with open(path) as text:
        (stated := cp_model.CpModel()).proto.parse_text_format(text.read())
    over = json.loads(shown)

    class Counter(cp_model.CpSolverSolutionCallback):
        def __init__(self) -> None:
            super().__init__()
            self.count, self.seen = 0, set[tuple[int, ...]]()

        def on_solution_callback(self) -> None:
            self.count += 1
            if over:
                self.seen.add(tuple(map(self.SolutionIntegerValue, over)))

    def run() -> int:
        solver, counter = cp_model.CpSolver(), Counter()
        solver.parameters.enumerate_all_solutions, solver.parameters.num_workers = True, 1
        solver.solve(stated, counter)
        return len(counter.seen) if over else counter.count

    return run


def ganak(path: str) -> Callable[[], object]:
    import pyganak

    with open(path) as text:
        size, clauses, shown = json.load(text)

    def run() -> int:
        counter = pyganak.Counter()
        counter.new_vars(size)
        counter.add_clauses(clauses)
        counter.set_sampling_set(shown)
        return counter.count()

    return run


def d4(path: str) -> Callable[[], object]:
    import py_d4

    with open(path) as text:
        size, clauses, _ = json.load(text)
    return lambda: py_d4.Solver(clauses, size).count().getResult()


def approxmc(path: str) -> Callable[[], object]:
    """With its defaults, it promises a factor of 1.8 with probability 0.8."""
    import pyapproxmc

    with open(path) as text:
        _, clauses, shown = json.load(text)

    def run() -> int:
        counter = pyapproxmc.Counter()
        counter.add_clauses(clauses)
        cell, hashes = counter.count(shown)
        return cell * 2**hashes

    return run


def graphillion(side: str) -> Callable[[], object]:
    """The undirected Hamiltonian cycles of a square grid."""
    from graphillion import GraphSet

    n = int(side)
    across = [(v, v + 1) for v in range(n * n) if (v + 1) % n]
    edges = sorted(across + [(v, v + n) for v in range(n * n - n)])

    def run() -> int:
        GraphSet.set_universe(edges, traversal="as-is")
        return GraphSet.cycles(is_hamilton=True).len()

    return run


def normaliz(job: str, path: str) -> Callable[[], object]:
    import PyNormaliz

    PyNormaliz.NmzSetNumberOfNormalizThreads(os.cpu_count())

    def run() -> Any:
        cone = PyNormaliz.Cone(file=path.removesuffix(".in"))
        return cone.NumberLatticePoints() if job == "count" else len(cone.HilbertSeries())

    return run


def normaliz_volume(path: str, method: str) -> Callable[[], object]:
    import PyNormaliz

    PyNormaliz.NmzSetNumberOfNormalizThreads(os.cpu_count())

    def run() -> Fraction:
        cone = PyNormaliz.Cone(file=path.removesuffix(".in"))
        cone.Compute("Multiplicity", "NoGradingDenom", method)
        return Fraction(*PyNormaliz.NmzResult(cone.cone, "Multiplicity"))

    return run


def basis(model: str, *n: str) -> Callable[[], object]:
    import ipcount

    parameters = {"n": int(n[0])} if n else {}
    return lambda: ipcount.load(model, **parameters).hilbert_basis().size


def normaliz_basis(path: str, method: str) -> Callable[[], object]:
    """The size of a cone's Hilbert basis, and a hash of its elements."""
    import PyNormaliz

    PyNormaliz.NmzSetNumberOfNormalizThreads(os.cpu_count())

    def run() -> str:
        cone = PyNormaliz.Cone(file=path.removesuffix(".in"))
        if PyNormaliz.NmzResult(cone.cone, "IsInhomogeneous"):
            return "inhomogeneous"
        cone.Compute("HilbertBasis", method)
        vectors = sorted(PyNormaliz.NmzResult(cone.cone, "HilbertBasis"))
        return f"{len(vectors)} {hashlib.sha256(str(vectors).encode()).hexdigest()}"

    return run


def barvinok(point: str, *conditions: str) -> Callable[[], object]:
    """The formula in the point's symbols, for nonnegative x0, x1, ..., and its value there."""
    import islpy

    values, variables = json.loads(point), sorted(set(re.findall(r"x\d+", " ".join(conditions))))
    signs = [f"{name} >= 0" for name in (*variables, *values)]
    rules = " and ".join([*signs, *conditions])
    text = f"[{', '.join(values)}] -> {{ [{', '.join(variables)}] : {rules} }}"
    return lambda: islpy.Set(text).card().eval_with_dict(values)


def _median(work: Callable[[], object], warming: bool) -> tuple[float, object]:
    """With `warming`, a first run loads the kernels and is left out, unless it is very long."""
    times: list[float] = []
    while len(times) <= 3 * warming or (sum(times[warming:]) < _ENOUGH and len(times) < _MOST_RUNS):
        started = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - started)
        if times[0] > 10 * _ENOUGH:
            return times[0], answer
    return statistics.median(times[warming:]), answer


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.set_int_max_str_digits(0)
    task, *arguments = sys.argv[1:]
    print(
        *_median(globals()[task](*arguments), warming=task in ("formula", "file", "model", "basis"))
    )
