"""Random programs, as HiGHS, PuLP and OR-Tools write them, against brute force."""

import itertools
import math
import random
from fractions import Fraction
from typing import NamedTuple

import highspy
import pulp
import pytest
from ortools.linear_solver import pywraplp
from ortools.sat.python import cp_model
from support import write_with_pulp

import ipcount

NAMES = ["x", "flow_1", "y(2)", "e1", "a.b", "name", "Z"]


class Program(NamedTuple):
    """Every number is in hundredths, but for the bounds of the variables."""

    names: list
    bounds: list
    rows: list  # of coefficients, a low end and a high end
    costs: list
    offset: int
    maximise: bool

    @classmethod
    def random(cls, seed):
        chance = random.Random(seed)
        names = chance.sample(NAMES, chance.randint(1, 4))
        lows = [chance.choice([0, 0, -3, 1]) for _ in names]
        bounds = [(low, low + chance.choice([0, 1, 1, 2, 5])) for low in lows]

        def numbers():
            return [chance.choice([10, 20, 30, 70, 7, 100, -10, -35, -200]) for _ in names]

        def row():
            coefficients = [a * (not j or chance.random() < 0.8) for j, a in enumerate(numbers())]
            low, high = sorted(
                dot(coefficients, [chance.randint(*own) for own in bounds]) for _ in range(2)
            )
            return coefficients, *chance.choice(
                [(low, None), (None, high), (low, high), (low, low)]
            )

        rows = [row() for _ in range(chance.randint(1, 3))]
        return cls(names, bounds, rows, numbers(), chance.choice([0, 150]), chance.random() < 0.5)

    def solved(self):
        """The number of solutions, the optimum, and the number that reach it."""
        values = [
            dot(self.costs, point) + self.offset
            for point in itertools.product(*(range(low, high + 1) for low, high in self.bounds))
            if all(
                (low is None or low <= dot(a, point)) and (high is None or dot(a, point) <= high)
                for a, low, high in self.rows
            )
        ]
        best = (max if self.maximise else min)(values, default=None)
        return len(values), None if best is None else Fraction(best, 100), values.count(best)

    def float_rows(self):
        for coefficients, low, high in self.rows:
            ends = (
                -math.inf if low is None else low / 100,
                math.inf if high is None else high / 100,
            )
            yield [a / 100 for a in coefficients], *ends


def dot(coefficients, values):
    return sum(a * value for a, value in zip(coefficients, values, strict=True) if a)


def by_highs(program, path):
    solver = highspy.Highs()
    solver.silent()
    for name, ends, cost in zip(program.names, program.bounds, program.costs, strict=True):
        solver.addIntegral(*ends, obj=cost / 100, name=name)
    for coefficients, low, high in program.float_rows():
        solver.addRow(low, high, len(coefficients), range(len(coefficients)), coefficients)
    solver.changeObjectiveOffset(program.offset / 100)
    senses = highspy.ObjSense
    solver.changeObjectiveSense(senses.kMaximize if program.maximise else senses.kMinimize)
    solver.writeModel(str(path))


def by_pulp(program, path):
    problem = pulp.LpProblem("random", pulp.LpMaximize if program.maximise else pulp.LpMinimize)
    x = [
        problem.add_variable(name, *ends, pulp.LpInteger)
        for name, ends in zip(program.names, program.bounds, strict=True)
    ]
    problem += dot([cost / 100 for cost in program.costs], x)
    for coefficients, low, high in program.float_rows():
        total = dot(coefficients, x)
        for end, side in (
            (low, total.__eq__ if low == high else total.__ge__),
            (high, total.__le__),
        ):
            if math.isfinite(end):
                problem += side(end)
    write_with_pulp(problem, path)
    return program._replace(offset=0)  # which PuLP does not write


def by_linear_solver(program, path):
    solver = pywraplp.Solver.CreateSolver("SAT")
    x = [
        solver.IntVar(*ends, name) for name, ends in zip(program.names, program.bounds, strict=True)
    ]
    for coefficients, low, high in program.float_rows():
        constraint = solver.Constraint(low, high)
        for variable, a in zip(x, coefficients, strict=True):
            constraint.SetCoefficient(variable, a)
    goal = dot([cost / 100 for cost in program.costs], x) + program.offset / 100
    (solver.Maximize if program.maximise else solver.Minimize)(goal)
    fixed = path.stem == "fixed"
    path.write_text(
        solver.ExportModelAsLpFormat(False)
        if path.suffix == ".lp"
        else solver.ExportModelAsMpsFormat(fixed, fixed)
    )


def by_cpsat(program, path):
    model = cp_model.CpModel()
    pairs = zip(program.names, program.bounds, strict=True)
    x = [model.new_int_var(*ends, name) for name, ends in pairs]
    for coefficients, low, high in program.rows:
        ends = (-(10**6) if low is None else low, 10**6 if high is None else high)
        model.add_linear_constraint(dot(coefficients, x), *ends)
    goal = dot([cost / 100 for cost in program.costs], x) + program.offset / 100
    (model.maximize if program.maximise else model.minimize)(goal)
    assert model.export_to_file(str(path))


WRITERS = [
    *itertools.product([by_highs, by_pulp, by_linear_solver], ["a.lp", "a.mps"]),
    (by_linear_solver, "fixed.mps"),
    *itertools.product([by_cpsat], ["a.pb", "a.txt"]),
]


@pytest.mark.parametrize(("write", "name"), WRITERS)
@pytest.mark.parametrize("seeds", [range(120), pytest.param(range(3000), marks=pytest.mark.slow)])
def test_a_written_program_counts_as_brute_force_does(tmp_path, write, name, seeds):
    for seed in seeds:
        program = Program.random(seed)
        count, optimum, optimal = (write(program, tmp_path / name) or program).solved()
        problem = ipcount.load(tmp_path / name)
        assert problem.count(objective="ignore") == count, program
        if seed % 8 == 0:
            assert (problem.optimum(), problem.count(objective="optimal")) == (optimum, optimal)
