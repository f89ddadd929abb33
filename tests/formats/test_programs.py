"""What users of other solvers bring: PuLP problems, LP, MPS and DIMACS files, and protos."""

import itertools
import random
from fractions import Fraction

import pulp
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ortools.sat.python import cp_model
from random_models import KINDS, RandomModel
from strategies import bounded_systems
from support import AS_SAVED, brute_force, problem_of

import ipcount

# x + 2y <= 4 and x - y >= -1, on 0..3.
POINTS = [[x, y] for x in range(4) for y in range(4) if x + 2 * y <= 4 and x - y >= -1]
LP = """Minimize
 obj: 0 x
Subject To
 cap: 0.1 x + 0.2 y <= 0.4
 gap: x - y >= -1
Bounds
 0 <= x <= 3
 0 <= y <= 3
General
 x y
End
"""
MPS = """NAME test
ROWS
 N obj
 L cap
 G gap
COLUMNS
    MARKER 'MARKER' 'INTORG'
    x cap 0.1 gap 1
    y cap 0.2 gap -1
    MARKER 'MARKER' 'INTEND'
RHS
    rhs cap 0.4 gap -1
BOUNDS
 UP bnd x 3
 UP bnd y 3
ENDATA
"""
PROTO = """variables { name: "x" domain: [0, 3] }
variables { name: "y" domain: [0, 3] }
constraints { linear { vars: [0, 1] coeffs: [1, 2] domain: [0, 4] } }
constraints { linear { vars: [0, 1] coeffs: [1, -1] domain: [-1, 3] } }
"""
CNF = "c a comment\np cnf 4 2\n1 -2 0\n2 3\n0\n"
FILES = {"a.lp": (LP, 7), "a.mps": (MPS, 7), "a.pbtxt": (PROTO, 7), "a.cnf": (CNF, 8)}


@pytest.fixture
def load(tmp_path):
    def write_and_load(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return ipcount.load(tmp_path / name)

    return write_and_load


@pytest.mark.parametrize("name", ["a.lp", "a.mps", "a.pbtxt"])
def test_the_format_is_told_from_the_content(load, name):
    assert sorted(load("unnamed", FILES[name][0]).solutions()) == POINTS


@pytest.mark.parametrize("form", AS_SAVED)
@pytest.mark.parametrize("name", FILES)
def test_files_as_people_save_them(load, name, form):
    assert load(name, AS_SAVED[form](FILES[name][0])).count() == FILES[name][1]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("a.lp", " x y\n", " x\n", "line 4: the variable y is continuous"),
        ("a.lp", "End\n", "", "line 10: the file ends"),
        ("a.lp", ">= -1", ">= >= -1", "line 5"),
        ("a.lp", "End\n", "End\n more: x <= 1\n", "line 12: there is more"),
        ("a.lp", "0 x\n", "[ x ^ 2 ] / 2\n", "quadratic"),
        ("a.mps", "y cap", "y cup", "line 9"),
        ("a.mps", "0.1 gap", "0,1 gap", "line 8"),
        ("a.mps", "UP bnd y", "XX bnd y", "line 15"),
        ("a.mps", "    MARKER 'MARKER' 'INTORG'\n", "", "line"),
        ("a.pbtxt", "coeffs: [1, 2]", "coefs: [1, 2]", "line 3"),
        ("a.pbtxt", "vars: [0, 1] coeffs: [1, 2]", "vars: [0, 5] coeffs: [1, 2]", "no variable 5"),
        ("a.pbtxt", PROTO, "", "line 1: expected a CpModelProto"),
        ("a.cnf", "2 3", "2 5", "line 4: 5 is not among"),
        ("a.cnf", "2 3", "2 x", "line 4: expected a literal"),
        ("a.cnf", "3\n0", "3", "line 4: the last clause"),
        ("a.cnf", "4 2", "4 3", "promises 3 clauses"),
        ("a.cnf", "c a comment", "c p weight 1 0.5 0", "line 1: weights"),
    ],
)
def test_faults_are_placed(load, name, old, new, message):
    with pytest.raises(ipcount.InputError, match=message):
        load(name, FILES[name][0].replace(old, new))


def test_the_size_limits_hold(load):
    with pytest.raises(ipcount.RefusedError, match="limits"):
        load("a.cnf", "p cnf 1000000000 0\n")
    names = " ".join(f"x{j}" for j in range(20_001))
    with pytest.raises(ipcount.RefusedError, match="limits"):
        load("a.lp", f"Minimize\n 0 x0\nSubject To\nBinary\n {names}\nEnd\n")


def test_numbers_beyond_a_float_mean_what_was_typed(load):
    text = LP.replace("0.1 x + 0.2 y <= 0.4", "0.1 x + 0.2 y <= 0.39999999999999999")
    assert sorted(load("a.lp", text).solutions()) == [p for p in POINTS if p != [2, 1]]


def test_an_objective_in_a_file(load):
    problem = load("a.lp", LP.replace("Minimize\n obj: 0 x", "Maximize\n obj: 0.5 x + 0.5 y + 1"))
    with pytest.raises(ipcount.InputError, match=r"--objective optimal.*--objective ignore"):
        problem.count()
    assert sorted(problem.solutions(objective="optimal")) == [[2, 1], [3, 0]]
    assert (problem.optimum(), problem.count(objective="ignore")) == (Fraction(5, 2), 7)


@pytest.mark.parametrize("seed", range(20))
def test_dimacs_against_brute_force(load, seed):
    chance, size = random.Random(seed), 7
    clauses = [
        [chance.choice([1, -1]) * chance.randint(1, size) for _ in range(chance.randint(1, 4))]
        for _ in range(chance.randint(0, 9))
    ]
    shown = chance.sample(range(1, size + 1), chance.randint(0, size)) if seed % 2 else None
    lines = [f"p cnf {size} {len(clauses)}", *(" ".join(map(str, [*c, 0])) for c in clauses)]
    lines[1:1] = [] if shown is None else [" ".join(map(str, ["c p show", *shown, 0]))]
    models = {
        point if shown is None else tuple(point[j - 1] for j in shown)
        for point in itertools.product([False, True], repeat=size)
        if all(any(point[abs(j) - 1] == (j > 0) for j in clause) for clause in clauses)
    }
    assert load("a.cnf", "\n".join(lines)).count() == len(models)


@given(data=st.data(), to=st.sampled_from(["lp", "cpsat"]))
def test_export_then_import_keeps_a_linear_count(load, data, to):
    size, rows, ranges = data.draw(bounded_systems(homogeneous=False, strict=True))
    text = problem_of(size, rows).export(to, 2)
    assert load("exported", text).count() == len(brute_force(rows, ranges(2), 2))


@pytest.mark.parametrize("kind", KINDS)
def test_protos_of_every_kind(load, tmp_path, kind):
    case = RandomModel(3, kind)
    for name in ("a.pb", "a.txt"):
        assert case.model.export_to_file(str(tmp_path / name))
        assert ipcount.load(tmp_path / name).count() == len(case.solutions())
    exported = ipcount.from_cpsat(case.model).export("cpsat")
    assert load("exported", exported).count() == len(case.solutions())


def test_a_binary_proto_that_is_cut_short(load, tmp_path):
    model = cp_model.CpModel()
    model.proto.parse_text_format(PROTO)
    model.export_to_file(str(tmp_path / "a.pb"))
    whole = (tmp_path / "a.pb").read_bytes()
    assert load("unnamed", whole).count() == 7
    with pytest.raises(ipcount.InputError, match="not a whole"):
        load("a.pb", whole[:-3])


def pulp_pair(category=pulp.LpInteger):
    problem = pulp.LpProblem("pair", pulp.LpMaximize)
    return problem, *(problem.add_variable(name, 0, 3, category) for name in "xy")


def test_a_decimal_in_pulp_means_what_was_typed():
    problem, x, y = pulp_pair()
    problem += 0.1 * x + 0.2 * y <= 0.3
    expected = [[a, b] for a in range(4) for b in range(4) if a + 2 * b <= 3]
    assert sorted(ipcount.from_pulp(problem).solutions()) == expected
    assert ipcount.from_pulp(problem, over=[y]).count() == 2


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_the_files_that_pulp_writes(tmp_path, suffix):
    problem, x, y = pulp_pair()
    problem += x + y
    problem += x + 2 * y <= 4
    problem += x - y >= -1
    path = tmp_path / f"pair.{suffix}"
    (problem.writeLP if suffix == "lp" else problem.writeMPS)(str(path))
    for read in (ipcount.load(path), ipcount.from_pulp(problem, objective="ignore")):
        assert sorted(read.solutions(objective="ignore")) == POINTS
        assert sorted(read.solutions(objective="optimal")) == [[2, 1], [3, 0]]


def test_a_sense_that_pulp_4_leaves_in_doubt(tmp_path):
    lines = ["*SENSE:Maximize", "NAME x", "ROWS", " N OBJ", "COLUMNS", " x OBJ -1.000000000000e0"]
    (path := tmp_path / "x.mps").write_text("\n".join([*lines, "BOUNDS", " UI B x 3", "ENDATA\n"]))
    assert ipcount.load(path).count(objective="ignore") == 4
    with pytest.raises(ipcount.IpcountError, match="negated the costs"):
        ipcount.load(path).count(objective="optimal")


def test_a_dilation_in_pulp():
    problem = pulp.LpProblem("coins")
    t, *coins = (problem.add_variable(name, 0, None, pulp.LpInteger) for name in "tabcd")
    problem += pulp.lpDot([1, 5, 10, 25], coins) == t
    assert ipcount.from_pulp(problem, t).formula()(100) == 242


def test_what_pulp_cannot_say_exactly_is_refused():
    problem, x, y = pulp_pair(pulp.LpContinuous)
    problem += x + y <= 1
    with pytest.raises(ipcount.InputError, match="the variable x is continuous"):
        ipcount.from_pulp(problem)
    problem, x, y = pulp_pair()
    problem += 2**0.5 * x + y
    assert ipcount.from_pulp(problem, objective="ignore").count() == 16
    with pytest.raises(ipcount.InputError, match="cannot be compared exactly"):
        ipcount.from_pulp(problem, objective="optimal")
