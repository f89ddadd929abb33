"""The LP layer and the walk over bases, against exhaustive search."""

import itertools
import random
from fractions import Fraction

import pytest
import sympy
from flint import fmpz_mat
from hypothesis import given
from hypothesis import strategies as st
from strategies import bounded_systems
from support import instance_of, problem_of, satisfies

import ipcount
from ipcount.geometry import lp, walk, walk_kernel
from ipcount.geometry.feasibility import Feasible
from ipcount.geometry.lattices import basis_modulo, hermite_basis, integer_kernel
from ipcount.geometry.packed_walk import search_at, unpack
from ipcount.geometry.region import LatticeForm, region_of
from ipcount.geometry.standard_form import StandardForm
from ipcount.geometry.survey import survey
from ipcount.geometry.tableau import Tableau
from ipcount.kernels.compiler import compiled
from ipcount.statement.linear import LinearSystem, Row, terms_of


def corners(size, rows):
    """The feasible points at t = 1 where `size` independent rows are tight."""
    found = set()
    for tight in itertools.combinations(rows, size):
        matrix = sympy.Matrix([row.dense(size) for row in tight])
        if matrix.det():
            point = matrix.solve(sympy.Matrix([row.dilated for row in tight]))
            found.add(tuple(Fraction(int(x.p), int(x.q)) for x in point))
    return sorted(p for p in found if all(satisfies(p, row, 1) for row in rows))


@given(st.lists(st.lists(st.sampled_from([0, 0, 0, 1, -2]), min_size=5, max_size=5), max_size=6))
def test_the_rank_of_sparse_equations(matrix):
    form = StandardForm(matrix, [0] * len(matrix), [False] * 5, [None] * 5, [])
    assert form.rank == sympy.Matrix(matrix).rank()


@given(system=bounded_systems(homogeneous=True, max_size=3).filter(lambda system: system[0]))
def test_vertices_and_dimension(kernels, system):
    size, rows, _ = system
    polytope, expected = problem_of(size, rows).polytope(), corners(size, rows)
    assert polytope.vertices() == expected
    assert polytope.dimension == sympy.Matrix([[1, *p] for p in expected]).rank() - 1


@pytest.mark.parametrize("order", [list, lambda columns: list(reversed(columns))])
def test_a_useless_proposal_is_repaired(monkeypatch, order):
    monkeypatch.setattr(lp, "propose_basis", lambda a, b, c: order(range(len(c))))
    polytope = ipcount.load("magic", n=4).polytope()
    assert (polytope.dimension, polytope.vertex_count) == (7, 20)


@pytest.mark.dependency
def test_pulp_proposes_an_optimal_basis():
    form = instance_of("magic", n=6).region.form
    objective = [(7 * j) % 11 for j in range(form.width)]
    start = Tableau.at(
        form.matrix, [form.rhs], objective, lp.propose_basis(form.matrix, form.rhs, objective)
    )
    assert min(start.rows[-1][:-1]) >= 0 <= min(row[-1] for row in start.rows[:-1])


def test_a_sliver_that_floats_cannot_see():
    big = 10**30
    rows = [Row(((0, big),), ">=", big), Row(((0, -big),), ">=", -big - 1)]
    assert problem_of(1, rows).polytope().vertices() == [(1,), (1 + Fraction(1, big),)]
    rows[1] = Row(((0, -big),), ">=", -big + 1)
    assert problem_of(1, rows).polytope().dimension == -1


def test_unbounded_polyhedra_have_a_dimension():
    polytope = problem_of(3, [Row(((0, 1), (1, -1)), "==", 1), Row(((0, 1),), ">=")]).polytope()
    assert (polytope.dimension, polytope.bounded) == (2, False)
    with pytest.raises(ipcount.InfiniteCountError):
        polytope.vertices()


@pytest.mark.parametrize("weight_limit", [2, 2**24])  # equal weights tie all the time
@pytest.mark.parametrize(("model", "n"), [("magic", 4), ("symmetric", 5), ("pandiagonal", 4)])
def test_compiled_walk_equals_exact_walk(monkeypatch, model, n, weight_limit):
    monkeypatch.setattr(walk, "MAX_WEIGHT", weight_limit)
    form = instance_of(model, n=n).region.lattice
    root = walk.with_random_costs(walk.root_tableau(form), bits=3, seed=0)
    search, advance, bases = (
        search_at(root, walk.Cursor.start()),
        compiled(walk_kernel.advance),
        set(),
    )
    for exact in walk.visit(root, walk.Cursor.start()):
        packed = unpack(search.stack, advance(search, False))
        assert (packed.basic, packed.rows[:-1]) == (exact.basic, exact.rows[:-1])
        assert frozenset(exact.basic) not in bases
        bases.add(frozenset(exact.basic))
    assert advance(search, False) == walk_kernel.FINISHED


def test_overflow_in_the_middle_of_a_walk_falls_back_to_big_integers(kernels):
    chain = [Row(((j, -1), (j + 1, 40)), ">=") for j in range(3)]
    rows = [Row(((0, 1),), ">="), *chain, Row(((3, -1),), ">=", -1)]
    assert problem_of(4, rows).polytope().vertices() == corners(4, rows)


def test_survey_is_near_the_number_of_bases():
    form: LatticeForm = instance_of("semimagic", n=5).region.lattice
    root = walk.with_random_costs(walk.root_tableau(form), bits=16, seed=0)
    # Each of the 5! vertices has one basis for each tree on 5 labelled nodes.
    assert 0.5 < survey(root).bases / (120 * 5**3) < 2


@given(
    rows=st.lists(st.lists(st.integers(-99, 99), min_size=4, max_size=4), max_size=5),
    modulus=st.integers(1, 400),
)
def test_a_basis_modulo_has_the_same_hermite_form(rows, modulus):
    multiples = [[modulus * (i == j) for j in range(4)] for i in range(4)]
    expected = fmpz_mat(rows + multiples).hnf().tolist()[:4]
    assert fmpz_mat(basis_modulo(rows, modulus, 4)).hnf().tolist() == expected


@given(rows=st.lists(st.lists(st.integers(-9, 9), min_size=5, max_size=5), min_size=1, max_size=5))
def test_an_integer_kernel_has_every_integer_solution(rows):
    basis, matrix = integer_kernel(rows, 5), fmpz_mat(rows)
    expected = matrix.transpose().hnf(transform=True)[1].tolist()[matrix.rank() :]
    assert hermite_basis(basis) == hermite_basis(expected) and len(basis) == len(expected)


@pytest.mark.parametrize("seed", range(200))
def test_rows_added_one_by_one_are_feasible_as_the_lp_layer_says(seed):
    chance = random.Random(seed)
    size, rows = chance.randint(1, 4), []
    real = Feasible.everything(size)
    while real and len(rows) < 12:
        terms = terms_of((j, chance.randint(-3, 3)) for j in range(size))
        rows.append(Row(terms, chance.choice([">="] * 5 + ["=="]), 0, chance.randint(-6, 3)))
        real = real.with_rows(rows[-1:])
        system = LinearSystem(("x",) * size, tuple(rows)).sliced(1)
        assert (real is None) == (region_of(system) is None)
