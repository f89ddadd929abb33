"""Each sampler against brute force and known counts, and the kernel against its definition."""

import itertools
import math
import random
from threading import Event

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known_counts import CASES, without_exact_engines
from ortools.sat.python import cp_model
from random_models import KINDS, RandomModel
from support import instance_at

import ipcount
from ipcount.errors import InapplicableError
from ipcount.kernels import choices, compiler
from ipcount.kernels.lanes import LANES, load, store
from ipcount.montecarlo import annealing_kernel
from ipcount.montecarlo.annealing import Level, Population
from ipcount.montecarlo.landscape import Landscape
from ipcount.montecarlo.simplifying import simplified
from ipcount.montecarlo.terms import terms_of

exp_of_minus, uniforms = annealing_kernel._exp_of_minus, choices.uniforms


def assert_near(problem, count, method):
    """The mean of a few runs must be within six standard errors, and their solutions be true."""
    instance, t = instance_at(problem)
    chance, terms = np.random.default_rng(0), terms_of(method, [(0.0, instance)], t)
    for term in terms:
        tuning, _ = term.sampler.tune(0, chance, Event())
        tuning = tuning._replace(particles=min(tuning.particles, 512))
        draws = [term.checked(term.sampler.run(tuning, chance, Event())) for _ in range(12)]
        found = np.array([0 if draw.log is None else math.exp(draw.log) for draw in draws])
        assert abs(found.mean() - count) <= 6 * found.std() / 12**0.5 + 0.02 * count
    assert terms or not count


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in range(1, 20))]
)
@pytest.mark.parametrize("kind", KINDS)
def test_constraints_of_every_kind(kind, seed):
    drawn = next(
        m for k in itertools.count() if (m := RandomModel(f"{seed} {k}", kind)).solutions()
    )
    problem, count = ipcount.from_cpsat(drawn.model), len(drawn.solutions())
    assert_near(problem, count, "annealing")
    try:
        assert_near(problem, count, "paths")
    except InapplicableError as error:
        assert "of a kind that it does not serve" in str(error)


@given(st.randoms(use_true_random=True), st.booleans())
def test_arrangements_with_spare_values_shifts_and_mirrors(chance, mirrored):
    model, size = cp_model.CpModel(), chance.randint(2, 4)
    top = size * (1 + mirrored) + chance.randint(0, 2)
    ranges = [range(chance.choice([0, 0, 0, 1]), top + 1) for _ in range(size)]
    x = [model.new_int_var(r[0], r[-1], "") for r in ranges]
    signs, pins = (
        chance.choices([1, 1, -1], k=size),
        chance.sample(range(top), chance.randint(0, 1)),
    )
    weights, target = chance.choices([1, 1, 1, 2, -1], k=size), chance.randint(2, 2 * top)
    relation = chance.choice([lambda s: s == target, lambda s: s <= target, lambda s: s != target])

    def members(values):
        held = [v if sign > 0 else top - v for v, sign in zip(values, signs, strict=True)]
        return held + pins + [top - v for v in held if mirrored]

    def holds(values):
        return relation(sum(w * v for w, v in zip(weights, values, strict=True)))

    model.add_all_different(members(x))
    model.add(holds(x))
    points = itertools.product(*ranges)
    count = sum(len(set(members(p))) == len(members(p)) and holds(p) for p in points)
    assert_near(ipcount.from_cpsat(model), count, "annealing")


@pytest.mark.parametrize(
    "name",
    ["magic_4_orbits", "associative_5", "latin_6", "uneven_table", "connected_sets", "odd_sum"],
)
def test_known_counts(name):
    problem, t, options, count = CASES[name]()
    found = without_exact_engines(problem, t, options, 0.05, 0, ["annealing"])
    assert found.relative_error <= 0.05
    assert abs(float(found.estimate) / count - 1) < 4 * found.relative_error + 0.005


def test_steps_of_a_thousand_million_leave_the_equations_exact():
    t = 3 * 10**9
    found = ipcount.load("semimagic", n=2).approximate(t, 0.05, 0, method="annealing")
    assert abs(float(found.estimate) / (t + 1) - 1) < 0.2
    model = cp_model.CpModel()
    x = [model.new_int_var(0, t, "") for _ in range(4)]
    model.add(x[0] + x[1] + x[2] == t)
    model.add(x[0] + x[1] - x[3] + x[2] == t - 5)
    found = ipcount.from_cpsat(model).approximate(error=0.05, seed=0, method="annealing")
    assert abs(float(found.estimate) / math.comb(t + 2, 2) - 1) < 0.2


@pytest.mark.parametrize("name", ["associative_5", "magic_4", "costas", "tours", "no_three_ones"])
def test_the_compiled_kernel_is_its_definition(name, monkeypatch):
    problem, t, options, _ = CASES[name]()
    instance, t = instance_at(problem, t, **options)
    landscape = Landscape(simplified(instance.ground(t)))

    def cooled():
        population = Population(landscape, 32, np.random.default_rng(1))
        population.cool(Level(0.05, 12, [3] * len(landscape.moves.shares)), Event())
        return population.log, population.energies().tolist()

    by_machine_code = cooled()
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert cooled() == by_machine_code


def test_the_chance_of_acceptance_and_the_random_numbers():
    def evaluate(rows, counter):
        store(rows, 0, exp_of_minus(load(rows, 0)))
        store(rows, 1, uniforms(counter))

    chance, evaluate = random.Random(0), compiler.jit(evaluate) if compiler.enabled() else evaluate
    for _ in range(100):
        x = np.array(
            [chance.choice([-5, 0.1, 3, 60, 1e200]) * chance.random() for _ in range(LANES)]
        )
        evaluate(rows := np.array([x, x]), 1)
        assert np.abs(rows[0] - np.exp(-np.maximum(x, 0))).max() < 1e-11
    # The first outputs of SplitMix64 from the seed 0, as its reference implementation gives them.
    published = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]
    assert rows[1, :3].tolist() == [((bits >> 12) + 0.5) / 2**52 for bits in published]
