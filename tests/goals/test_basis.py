"""Hilbert bases, against brute force, Normaliz and published sizes."""

import itertools
import json
import random

import numpy as np
import pytest
from flint import fmpz_mat
from hypothesis import given
from hypothesis import strategies as st
from support import instance_in, problem_of

import ipcount
from ipcount.engines.catalogue import BY_NAME
from ipcount.engines.simplices import candidates, subdivision
from ipcount.engines.simplices.candidates import CandidateJob
from ipcount.geometry.rows import Floor, distinct, from_text, irreducible, to_text
from ipcount.goals.basis import Basis, by_completion, by_engine
from ipcount.monoids import completion
from ipcount.planning.checks import Checker
from ipcount.planning.execution import ask, execute
from ipcount.planning.plan import Question
from ipcount.runtime.runner import Runner
from ipcount.statement.linear import Row, terms_of

MATRICES = st.integers(1, 5).flatmap(
    lambda width: st.lists(
        st.lists(st.integers(0, 40), min_size=width, max_size=width), min_size=2, max_size=600
    )
)


def random_cone(seed):
    """Return rows on a few variables, some of which may be negative, and t."""
    chance = random.Random(seed)
    size = chance.randint(1, 4)
    rows = [
        Row(((j, chance.choice([1, 1, 2])),), ">=", chance.choice([0, 0, 0, -1]))
        for j in range(size)
    ]
    for _ in range(chance.randint(1, 3)):
        terms = terms_of((j, chance.randint(-3, 3)) for j in range(size))
        rows.append(Row(terms, chance.choice([">=", ">=", "=="]), chance.randint(-3, 1)))
    if chance.random() < 0.7:
        rows.append(Row(tuple((j, -1) for j in range(size)), ">=", -chance.randint(1, 2)))
    return size, rows


def by_each_method(size, rows):
    instance = instance_in(problem_of(size, rows))
    simplices = BY_NAME["simplices"]
    for plan in (
        by_completion(instance, Runner()),
        by_engine(instance, simplices, True, Runner()),
    ):
        (found,) = execute(plan, Runner())
        yield sorted(map(tuple, found.tolist()))


@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize(
    "seeds", [range(40), range(40, 80), pytest.param(range(80, 3000), marks=pytest.mark.slow)]
)
def test_random_cones(seeds, monkeypatch):
    monkeypatch.setattr(completion, "FEW_PAIRS", 4)
    for seed in seeds:
        size, rows = random_cone(seed)
        completed, triangulated = by_each_method(size, rows)
        if not any(row.dilated for row in rows):
            continue  # such a cone is taken to have no t
        basis = problem_of(size, rows).hilbert_basis()
        assert completed == triangulated == sorted((*x, t) for t, x in basis.elements()), seed
        # In a box that holds all summands of its points, the irreducible ones are plain to see.
        box = np.array(list(itertools.product(*[range(-3, 5)] * size, range(4))))
        slacks = box @ np.array([[*r.dense(size), -r.dilated] for r in rows] + [[0] * size + [1]]).T
        equal = [r.relation == "==" for r in rows] + [False]
        inside = (slacks >= 0).all(axis=1) & ~slacks[:, equal].any(axis=1) & box.any(axis=1)
        small = inside & (slacks[:, :size] <= 4 - box[:, -1:]).all(axis=1) & (box[:, -1] <= 2)
        for point, own in zip(box[small].tolist(), slacks[small], strict=True):
            assert (tuple(point) in completed) == (
                (slacks[inside] <= own).all(axis=1).sum() == 1
            ), seed
            terms = basis.decompose(point[:-1], t=point[-1])
            assert sum(k * np.array(x) for k, x in terms).tolist() == point[:-1], seed


@pytest.mark.parametrize("seed", range(30))
def test_normaliz_agrees(seed):
    normaliz, chance = pytest.importorskip("PyNormaliz"), random.Random(seed)
    size = chance.randint(2, 4)
    forms = [[chance.randint(-2, 4) for _ in range(size + 1)] for _ in range(size + 3)]
    rows = [Row(terms_of(enumerate(form[:-1])), ">=", -form[-1]) for form in forms]
    signs = [Row(((j, 1),), ">=") for j in range(size)]
    cone = normaliz.Cone(inequalities=[*forms, *np.eye(size + 1, dtype=int).tolist()])
    found = problem_of(size, rows + signs).hilbert_basis()
    assert sorted([*x, t] for t, x in found.elements()) == sorted(cone.HilbertBasis())


@pytest.mark.parametrize(
    ("model", "parameters", "size"),
    [  # from Normaliz and 4ti2
        ("magic", {"n": 3}, 5),
        ("magic", {"n": 4}, 20),
        ("hypercube", {"n": 3, "d": 3}, 66),
        ("franklin", {"n": 8}, 98),
        ("magic", {"n": 5}, 4828),
        pytest.param("magic", {"n": 6}, 522_347, marks=pytest.mark.slow),
    ],
)
def test_published_sizes(model, parameters, size):
    assert len(ipcount.load(model, **parameters).hilbert_basis()) == size


def test_a_simplex_of_many_points():
    rows = [Row(((0, 1),), ">="), Row(((1, 1),), ">="), Row(((0, -401), (1, -397)), ">=", -599)]
    completed, triangulated = by_each_method(2, rows)
    assert completed == triangulated and (599, 0, 401) in completed


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("piece", [1, 10**9])
def test_cutting_large_simplices_changes_nothing(monkeypatch, seed, piece):
    chance = random.Random(seed)
    weights = [(j, -chance.randint(20, 60)) for j in range(3)]
    rows = [*(Row(((j, 1),), ">=") for j in range(3)), Row(tuple(weights), ">=", -71)]
    monkeypatch.setattr(subdivision, "PIECE", piece)
    monkeypatch.setattr(CandidateJob, "blocks_per_task", 2)
    completed, triangulated = by_each_method(3, rows)
    assert completed == triangulated


@pytest.mark.usefixtures("kernels")
def test_a_task_pauses_when_its_records_are_full(monkeypatch):
    monkeypatch.setattr(candidates, "RECORDS", 1)
    assert len(ipcount.load("magic", n=4).hilbert_basis(engine="simplices")) == 20
    for seed in range(20):
        completed, triangulated = by_each_method(*random_cone(seed))
        assert completed == triangulated, seed


def test_a_simplex_of_a_hundred_million_points():
    """Hickerson's cone, and the size of its basis, are from the test suite of Normaliz."""
    rays = [[1, -2, 1, 2, -2, 2, -1, -2, 3], [1, -2, 3, -2, 1, -2, 3, -2, 1]]
    rays += [[1, 0, -2, 0, 3, 0, -2, 0, 1], [1, 2, -1, -2, -2, -2, 1, 2, 3]]
    rays += [[1, 2, 1, 2, 1, 2, 1, 2, 1], [5, -6, 5, -2, 0, 2, -5, 6, -5]]
    rays += [[5, -2, -5, 6, 0, -6, 5, 2, -5], [5, 2, -5, -6, 0, 6, 5, -2, -5]]
    rays += [[5, 6, 5, 2, 0, -2, -5, -6, -5]]
    facets = fmpz_mat(rays).inv().numer_denom()[0].transpose().tolist()
    rows = [Row(terms_of(enumerate(map(int, own[1:]))), ">=", -int(own[0])) for own in facets]
    assert problem_of(8, rows).hilbert_basis(engine="simplices").size == 5742


def test_a_file_without_a_grading(load):
    basis = load("cone.in", "amb_space 2\ncone 2\n1 3\n2 1\n").hilbert_basis()
    assert [x for _, x in basis.elements()] == [[1, 1], [1, 2], [1, 3], [2, 1]]


def test_numbers_of_any_size():
    rows = [Row(((0, 1),), ">=", 10**30), Row(((0, -1),), ">=", -(10**30) - 2)]
    basis = problem_of(1, rows).hilbert_basis()
    assert list(basis.elements()) == [(1, [10**30 + k]) for k in range(3)]


def test_squares_are_written_as_sums():
    problem = ipcount.load("magic", n=4)
    basis = problem.hilbert_basis()
    elements = [square for _, square in basis.elements()]
    for square in [
        *problem.sample(34, 5, seed=1),
        (10**30 * np.ones((4, 4), dtype=object)).tolist(),
    ]:
        terms = basis.decompose(square)
        assert all(own in elements for _, own in terms)
        assert sum(k * np.array(own, dtype=object) for k, own in terms).tolist() == square
    for square, message in [
        (np.eye(4, dtype=int), "breaks an equation"),
        (-np.ones((4, 4), dtype=int), "breaks an inequality"),
        ([1], "16 entries"),
    ]:
        with pytest.raises(ipcount.InputError, match=message):
            basis.decompose(square)


def test_the_command(cli):
    data = json.loads(cli("basis magic -n 4 --list --format json").out)
    assert (data["size"], data["by_degree"], len(data["elements"])) == (20, {"1": 8, "2": 12}, 20)
    orbits = {
        frozenset(np.rot90(own, k).tobytes() for own in (square, square.T) for k in range(4))
        for square in map(np.array, data["elements"])
    }
    data = json.loads(cli("basis magic -n 4 --list --up-to-symmetry --format json").out)
    chosen = {np.array(square).tobytes() for square in data["elements"]}
    assert data["orbit_count"] == len(orbits) and all(len(own & chosen) == 1 for own in orbits)
    assert "t = 3:\n0 2 1\n2 1 0\n1 0 2\n" in cli("basis magic -n 3 --list").out


@pytest.mark.parametrize(
    ("body", "options", "message"),
    [
        ("model.add(sum(x) == model.t + 1)", "", "has a constant term"),
        ("model.add(sum(x) < model.t)", "", "is strict"),
        ("model.add(sum(x) == model.t)", "--positive", "is strict"),
        ("model.add(sum(x) == model.t)", "--distinct", "is not linear"),
        ("model.add(sum(x) <= model.t)", "--over x[0]", "no meaning"),
        ("model.add(sum(x) == model.t)", "--engine cones", "auto or simplices"),
    ],
)
def test_what_is_no_cone_is_refused(cli, model_file, body, options, message):
    result = cli(f"basis {model_file(f'x = model.cells(2){chr(10)}{body}')} {options}")
    assert (result.status, result.out, message in result.err) == (2, "", True), result.err


def test_a_line_is_refused():
    with pytest.raises(ipcount.InputError, match="holds a line"):
        problem_of(2, [Row(((0, 1), (1, 1)), ">=")]).hilbert_basis()


def test_a_model_without_t(model_file):
    basis = ipcount.load(
        model_file("x = model.cells(3)\nmodel.add(2 * x[0] + 3 * x[1] == 4 * x[2])")
    ).hilbert_basis()
    assert [x for _, x in basis.elements()] == [[0, 4, 3], [1, 2, 2], [2, 0, 1]]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rows: rows[[0, 1, 3, 4]], "counts"),
        (lambda rows: rows[1:], "rays"),
        (lambda rows: rows + 1, "solutions"),
    ],
)
def test_a_wrong_basis_is_withheld(spoil, message):
    question = Question(instance_in(ipcount.load("magic", n=3)), Basis())
    elements = ask(question, Runner()).elements
    with pytest.raises(ipcount.CheckError, match=message):
        Basis().checked(question, spoil(elements), Checker(Runner(), execute))


@pytest.mark.usefixtures("kernels")
@given(MATRICES)
def test_rows_against_plain_comparisons(lists):
    rows = np.array(lists, dtype=np.int32)
    floor, others = np.array_split(rows, 2)
    expected = [any((own <= row).all() for own in floor) for row in others]
    assert Floor(floor).is_below(others).tolist() == expected
    assert sorted(distinct(rows).tolist()) == sorted(map(list, set(map(tuple, lists))))
    assert (
        from_text(json.loads(json.dumps(to_text(9 * rows))), len(lists[0])).tolist()
        == (9 * rows).tolist()
    )
    kept = irreducible(rows + 1)
    assert Floor(kept).is_below(rows + 1).all()
