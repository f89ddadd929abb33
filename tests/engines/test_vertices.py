"""Polytopes by their vertices: the files, the hull, and the engines that start from it."""

import itertools
import math
import random
from fractions import Fraction
from pathlib import Path

import pytest
from flint import fmpq_mat, fmpz_mat
from support import AS_SAVED, brute_force, problem_of

import ipcount
from ipcount.api.problem import Problem
from ipcount.formats.detect import read_problem
from ipcount.statement.linear import Row, terms_of

# The triangle x, y ≥ 0, x + y ≤ 3.
TRIANGLES = {
    "a.vrep": "4 3\n1 0 0\n2 6 0\n1 0 3\n1 1 1\n",
    "a.ext": "V-representation\nbegin\n4 3 rational\n1 0 0\n1 3 0\n1 0 3\n1 1/2 0.5\nend\n",
    "old.ext": "begin\n3 3 integer\n1 0 0\n1 3 0\n1 0 3\nend\nhull\n",
    "polytope.in": "amb_space 3\npolytope 4\n0 0\n3 0\n0 3\n0 3\n",
    "vertices.in": "amb_space 2\nvertices 3\n0 0 1\n6 0 2\n0 3/2 1/2\n",
    "cone.in": "amb_space 3\ncone 3\n0 0 1\n3 0 1\n0 6 2\n",
    "older.in": "3 3\n0 0 1\n3 0 1\n0 3 1\nintegral_closure\n",
    "polyhedron.in": "amb_space 2\npolyhedron 3\n0 0 1\n3 0 1\n0 3 1\n",
    "mixed.in": "amb_space 2\ncone unit_matrix\ninhom_inequalities 1\n-1 -1 3\n",
    "lattice.in": "amb_space 2\nvertices 3\n0 0 1\n6 0 1\n0 15 1\nlattice 2\n2 0\n2 5\n",
    "offset.in": "amb_space 2\nvertices [[1 1 1] [7 1 1] [1 4 1]] lattice 2 2 0 0 1 offset 1 1",
    "span.in": "amb_space 3\nsaturation 2\n2 0 -2\n0 3 -3\noffset 0 0 3\n",
}


def read(text, name="test"):
    return Problem(read_problem(text, Path(name)))


@pytest.mark.parametrize("name", TRIANGLES)
def test_every_spelling_of_a_triangle(tmp_path, name):
    assert read(TRIANGLES[name], name).formula()(5) == math.comb(17, 2)
    for saved in AS_SAVED.values():
        (tmp_path / name).write_bytes(saved(TRIANGLES[name]))
        assert ipcount.load(tmp_path / name).count() == 10


def test_the_flag_for_vertices(cli):
    Path("diamond").write_text("4 3\n1 1 0\n1 0 1\n1 -1 0\n1 0 -1\n")
    assert (cli("count diamond").out, cli("count diamond --vrep").out) == ("9\n", "5\n")


@pytest.mark.parametrize(
    ("text", "count", "series"),
    [  # Each is Normaliz 3.9's, with the degree not divided by the grading's denominator.
        ("amb_space 2 cone_and_lattice 2 2 0 0 3", 2, [1, 0, 0, 0, 0, 0, 2]),
        ("amb_space 2 cone 2 1 0 0 1 congruences 1 1 1 2", 3, [1, 0, 3, 0, 5]),
        ("amb_space 2 cone 2 1 0 1 5", 6, [1, 6, 11, 16]),
        ("amb_space 3 cone 3 -1 -1 1 3 2 1 1 0 1 inequalities 1 -1 -2 1", 2, [1, 2]),
        ("amb_space 3 equations 1 1 1 -1", 2, [1, 2, 3, 4]),
        ("amb_space 3 polytope 3 0 0 2 0 0 2 excluded_faces 1 1 0 0", 6, [0, 3, 10, 21]),
    ],
)
def test_gradings_as_in_normaliz(text, count, series):
    problem = read(text)
    assert (problem.count(), problem.counts(range(len(series)))) == (count, series)


def test_a_cone_with_no_implicit_grading():
    with pytest.raises(ipcount.InfiniteCountError):
        read("amb_space 2 cone 2 2 1 1 3").count()


def test_a_cdd_objective():
    problem = read(TRIANGLES["a.ext"] + "maximize\n1/2 1 1\n")
    with pytest.raises(ipcount.InputError, match="has an objective"):
        problem.count()
    assert (problem.count(objective="optimal"), problem.optimum()) == (4, Fraction(7, 2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("amb_space 2\nmonoid 1\n1 1", "line 2: monoid is algebraic input"),
        ("amb_space 2\nnumber_field min_poly (a^2-2)", "line 2: number_field is algebraic"),
        ("amb_space 2\nsubspace 1\n1 1", "line 3: the generators span a lineality space"),
        ("amb_space 1\ncone 2\n1\n-1", "lineality space"),
        ("amb_space 1\nvertices 1\n1 0", "line 3: a vertex ends in its denominator"),
        ("amb_space 1\nlattice 1\n1/2", "line 3: lattice takes only integers"),
        ("amb_space 2\ncone 1\n1 1\npolytope 1\n1", "cone and polytope exclude each other"),
        ("amb_space 2\npolytope 1\n1\ngrading 1 1", "polytope sets the grading"),
        ("V-representation\nlinearity 1 1\nbegin\n1 2 integer\n0 1\nend", "line 5: .*lineality"),
        ("V-representation\nbegin\n1 2 integer\n-1 1\nend", "line 4: a vertex starts with"),
    ],
)
def test_what_is_refused_is_named(text, message):
    with pytest.raises(ipcount.InputError, match=message):
        read(text)


def random_points(seed):
    """Rows q p_1 .. p_d in an affine space of random dimension, with repeats and inner points."""
    chance = random.Random(seed)
    size = chance.randint(1, 4)
    frame = [
        [chance.randint(-1, 1) for _ in range(size)] for _ in range(chance.randint(1, size + 2))
    ]
    points = []
    for _ in range(chance.randint(1, 7)):
        q, weights = chance.choice([1, 1, 2, 3]), [chance.randint(-1, 1) for _ in frame[1:]]
        points.append(
            [
                q,
                *(
                    sum(w * v[j] for w, v in zip([q, *weights], frame, strict=True))
                    for j in range(size)
                ),
            ]
        )
    return [*points, points[0], [a + b for a, b in zip(points[0], points[-1], strict=True)]]


def in_hull(point, rows):
    """By Carathéodory's theorem: in the simplex of some independent rows."""
    rank, target = fmpz_mat(rows).rank(), fmpq_mat([point]).transpose()
    for chosen in map(fmpq_mat, itertools.combinations(rows, rank)):
        if (gram := chosen * chosen.transpose()).det():
            weights = gram.solve(chosen * target)
            if chosen.transpose() * weights == target and min(weights.entries()) >= 0:
                return True
    return False


@pytest.mark.parametrize("seed", range(40))
def test_vertices_and_inequalities_give_one_series(seed):
    rows = random_points(seed)
    lines = [f"{len(rows)} {len(rows[0])}", *(" ".join(map(str, row)) for row in rows)]
    by_vertices = read("\n".join(lines), "a.vrep")
    by_facets = read(by_vertices.export("latte"))
    formulas = [
        p.formula(engine=e) for p in (by_vertices, by_facets) for e in ("simplices", "cones")
    ]
    assert formulas == formulas[:1] * 4
    sides = zip(*([Fraction(a, q) for a in p] for q, *p in rows), strict=True)
    box = [range(math.ceil(min(side)), math.floor(max(side)) + 1) for side in sides]
    inside = sum(in_hull([1, *point], rows) for point in itertools.product(*box))
    assert formulas[0](1) == by_vertices.count(engine="lifting") == inside
    assert by_vertices.polytope().vertices() == by_facets.polytope().vertices()


def test_many_facets_and_few_vertices():
    size = 8
    rows = [
        Row(tuple(enumerate(signs)), ">=", -1) for signs in itertools.product([1, -1], repeat=size)
    ]
    problem = problem_of(size, rows)
    units = [tuple(s * (i == j) for j in range(size)) for i in range(size) for s in (1, -1)]
    assert problem.polytope().vertices() == sorted(units)
    assert problem.formula()(7) == sum(
        2**k * math.comb(size, k) * math.comb(7, k) for k in range(8)
    )
    assert problem.formula().to_json()["engine"] != "cones"


@pytest.mark.parametrize("digits", [1, 6, 30])
@pytest.mark.parametrize("most_facets", [0, 1500])
def test_a_thin_polytope_has_the_points_of_its_round_image(monkeypatch, digits, most_facets):
    monkeypatch.setattr("ipcount.engines.lifting.tower.MOST_FACETS", most_facets)
    monkeypatch.setattr("ipcount.engines.lifting.TASK_ENTRIES", 1000)
    chance, size, big = random.Random(digits), 4, 10**digits
    # The large terms put points exactly on facets that floats cannot resolve.
    forms = [[s * (i == j) for j in range(size)] + [-9] for i in range(size) for s in (1, -1)]
    forms += [[big + 1, -big, big - 1, 1, -big - 1], [-big, 3, big + 7, -big, -2 * big]]
    round_rows = [Row(terms_of(enumerate(form[:-1])), ">=", form[-1]) for form in forms]
    for _ in range(12):
        (i, j), factor = chance.sample(range(size), 2), chance.randint(-big, big)
        for form in forms:
            form[i] += factor * form[j]
    rows = [Row(terms_of(enumerate(form[:-1])), ">=", form[-1]) for form in forms]
    expected = len(brute_force(round_rows, [range(-9, 10)] * size, 1))
    assert problem_of(size, rows).count(1, engine="lifting") == expected


@pytest.mark.parametrize("constant", [0, 1])
@pytest.mark.parametrize("relation", [">=", ">"])
def test_a_large_simplex_in_blocks(kernels, monkeypatch, constant, relation):
    monkeypatch.setattr("ipcount.engines.simplices.job.largest_listed", lambda mode: 20)
    monkeypatch.setattr("ipcount.engines.simplices.job.TriangulationJob.blocks_per_task", 3)
    monkeypatch.setattr("ipcount.engines.simplices.parallelepiped.BLOCK", 16)
    rows = [Row(((j, 1),), relation) for j in range(3)]
    rows += [
        Row(((0, -6), (1, -10), (2, -9)), relation, -14, constant),
        Row(((0, -1),), relation, -2),
    ]
    formula = problem_of(3, rows).formula(engine="simplices")
    for t in range(8):
        assert formula(t) == len(brute_force(rows, [range(2 * t + 1)] * 3, t))
