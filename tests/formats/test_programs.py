"""What users of other solvers bring: PuLP problems, LP, MPS and DIMACS files, and protos."""

import bz2
import gzip
import lzma
import math
from fractions import Fraction
from pathlib import Path

import pulp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ortools.sat.python import cp_model
from random_models import KINDS, RandomModel
from strategies import bounded_systems
from support import AS_SAVED, brute_force, problem_of, write_with_pulp

import ipcount
from ipcount.formats.detect import read_problem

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
        ("a.mps", "    MARKER 'MARKER' 'INTEND'", "    x cap 1", "line 10: the entries of x"),
        ("a.mps", "0.1 gap", "0.1 cap", "line 8: x has two entries"),
        ("a.mps", "ENDATA", "SOS\n S1 s\nENDATA", "line 17: SOS states a special ordered set"),
        ("a.mps", "NAME test", "OBJNAME cap", "line 1: the objective cap is no row of type N"),
        ("a.mps", "NAME test", "OBJSENSE most", "line 1: expected MIN or MAX"),
        ("a.lp", ">= -1", ">= -1 y", "line 5: expected the end of the constraint"),
        ("a.lp", ">= -1", ">= +inf", "line 5: nothing can meet"),
        ("a.lp", "0 <= x <= 3", "0 <= x >= 3", "line 7: two relations"),
        ("a.lp", "End", "SOS\n s: S1 :: x:1 y:2\nEnd", "line 11: the section SOS"),
        ("a.cnf", "2 3\n", "%\n2 3\n", "line 5: a clause follows the %"),
        ("a.cnf", "3\n0", "3 0\n0", "line 5: this 0 is past"),
        ("a.cnf", "c a comment", "c MUST MULTIPLY BY lots", "line 1: expected a multiplier"),
        ("a.pbtxt", "coeffs: [1, 2]", "coefs: [1, 2]", "line 3"),
        ("a.pbtxt", "vars: [0, 1] coeffs: [1, 2]", "vars: [0, 5] coeffs: [1, 2]", "no variable 5"),
        ("a.pbtxt", PROTO, "", "line 1: expected a CpModelProto"),
        ("a.cnf", "2 3", "2 5", "line 4: 5 is not among"),
        ("a.cnf", "2 3", "2 x", "line 4: expected a literal"),
        ("a.cnf", "3\n0", "3", "line 4: the last clause"),
        ("a.cnf", "4 2", "4 3", "promises 3 clauses"),
        ("a.cnf", "c a comment", "c p weight 1 2.5 0", "line 1: this weight is no probability"),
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


@pytest.mark.dependency
def test_every_release_of_pulp_has_the_same_variables_in_the_same_order():
    problem = pulp.LpProblem("pair")
    y, unused, x = (problem.add_variable(name, 0, 4, pulp.LpInteger) for name in "yux")
    problem += x + 2 * y == 4
    assert sorted(ipcount.from_pulp(problem).solutions()) == [[0, 2], [2, 1], [4, 0]]
    assert ipcount.from_pulp(problem, over=[x, unused]).count() == 3 * 5


@pytest.mark.dependency
@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_the_files_that_pulp_writes(tmp_path, suffix):
    problem, x, y = pulp_pair()
    problem += x + y
    problem += x + 2 * y <= 4
    problem += x - y >= -1
    path = tmp_path / f"pair.{suffix}"
    write_with_pulp(problem, path)
    for read in (ipcount.load(path), ipcount.from_pulp(problem, objective="ignore")):
        assert sorted(read.solutions(objective="ignore")) == POINTS
        assert sorted(read.solutions(objective="optimal")) == [[2, 1], [3, 0]]


def test_a_sense_that_pulp_4_leaves_in_doubt(tmp_path):
    lines = ["*SENSE:Maximize", "NAME x", "ROWS", " N OBJ", "COLUMNS", " x OBJ -1.000000000000e0"]
    (path := tmp_path / "x.mps").write_text("\n".join([*lines, "BOUNDS", " UI B x 3", "ENDATA\n"]))
    assert ipcount.load(path).count(objective="ignore") == 4
    with pytest.raises(ipcount.IpcountError, match="negated the costs"):
        ipcount.load(path).count(objective="optimal")


@pytest.mark.dependency
def test_a_special_ordered_set_in_pulp_is_refused():
    problem, x, y = pulp_pair()
    problem += x + y <= 4
    if hasattr(problem, "add_sos_group"):
        problem.add_sos_group(pulp._rustcore.SosKind.Sos1, "s", {x: 1, y: 2})
    else:
        problem.sos1["s"] = {x: 1, y: 2}
    with pytest.raises(ipcount.InputError, match="special ordered sets"):
        ipcount.from_pulp(problem)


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


def test_pulp_may_have_continuous_variables_that_equations_determine():
    problem, x, y = pulp_pair()
    cost = problem.add_variable("cost", 0, 1.5)
    problem += cost == 0.5 * x + 0.25 * y
    expected = [[a, b] for a in range(4) for b in range(4) if 2 * a + b <= 6]
    assert sorted(ipcount.from_pulp(problem).solutions()) == expected


def edited(name, *pairs):
    text = FILES[name][0]
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return name, text


def in_columns(*fields):
    return " {:2} {:8}  {:8}  {:>12}   {:8}  {:>12}".format(*fields, *[""] * 6).rstrip()


FIXED_COLUMNS = "\n".join(
    [
        *("NAME", "ROWS", in_columns("L", "the cap"), in_columns("G", "gap"), "COLUMNS"),
        *(in_columns("", "x 1", "the cap", "1"), in_columns("", "", "gap", "1")),
        *(in_columns("", "x 2", "the cap", "2", "gap", "-1"), "RHS"),
        *(in_columns("", "", "the cap", "4", "gap", "-1"), "BOUNDS"),
        *(in_columns("UI", "", "x 1", "3"), in_columns("UI", "", "x 2", "3"), "ENDATA"),
    ]
)
SPELLINGS = {
    "17 digits": edited("a.lp", "0.1 x", "0.10000000000000001 x", "0.2", "2.0000000000000001e-01"),
    "brackets": edited("a.lp", " x", " x[1,-2]", " y", " y(3)"),
    "names with #": edited("a.lp", "cap:", "#1:", " y", " #y"),
    "no spaces": edited("a.lp", "0.1 x + 0.2 y <= 0.4", "1e-1x+.2y=<.4"),
    "keywords as names": edited("a.lp", " x", " end", " y", " bin", "gap", "bounds"),
    "broken lines": edited("a.lp", "x - y >= -1", "x\n -\n y\n >=\n -1"),
    "one line, no labels": edited("a.lp", "cap: ", "", "\n gap:", ""),
    "a repeated variable": edited("a.lp", "x - y", "3 x - y + -2 x"),
    "a range": edited("a.lp", "x - y >= -1", "9 >= x - y >= -1"),
    "lazy": edited("a.lp", " gap", "Lazy Constraints\n gap"),
    "a slack": edited("a.lp", "y >= -1", "y - Rg = -1"),
    "a slack with a rounded width": edited(
        "a.lp", "x - y >= -1", "0.7 x - 0.7 y + Rg = 2.1", "Bounds", f"Bounds\n Rg <= {4.1 - 1.3}"
    ),
    "two slacks": edited("a.lp", "y >= -1", "y - u - v = -1\n u - 2 v >= 0\n u - 2 v <= 0"),
    "a fixed variable": edited("a.lp", "y >= -1", "y + 2 k >= 0", "Bounds", "Bounds\n k = 0.5"),
    "an idle 1e30": edited("a.lp", "0 <= y <= 3", "y <= 1e30"),
    "columns named as sections": edited("a.mps", " x ", " name ", " y ", " RHS "),
    "columns with # and *": edited("a.mps", " x ", " #1 ", " y ", " *2 "),
    "no indent": edited("a.mps", "\n    ", "\n", "\n ", "\n", "x ", "NAME "),
    "no names of sets": edited("a.mps", "rhs ", "", "bnd ", ""),
    "remarks": edited("a.mps", "gap 1", "gap 1 $ why", "RHS", "# x is cap\nRHS"),
    "Fortran": edited("a.mps", "0.4", "4.0D-1"),
    "a range on L": edited("a.mps", "BOUNDS", "RANGES\n r cap -0.4\nBOUNDS"),
    "a range on E": edited("a.mps", "L cap", "E cap", "BOUNDS", "RANGES\n r cap -0.4\nBOUNDS"),
    "a rounded range": edited(
        "a.mps", "L cap", "G cap", "0.4", "-2.8", "BOUNDS", f"RANGES\n r cap {0.4 + 2.8}\nBOUNDS"
    ),
    "a large bound": edited("a.mps", "UP bnd y 3", "UI bnd y 10000000000"),
    "fixed columns": ("a.mps", FIXED_COLUMNS),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_of_one_program(load, caplog, spelling):
    assert sorted(load(*SPELLINGS[spelling]).solutions()) == POINTS
    assert caplog.messages == []


# The readings of other programs are those of CPLEX 22.2, Gurobi 14, HiGHS 1.16 and GLPK 5.
DOUBTS = {
    "line 14: a negative upper bound": (
        edited("a.mps", "UP bnd x 3", "UP bnd x -1"),
        1,
    ),
    "line 8: an integer column without bounds": (edited("a.mps", " UP bnd x 3\n", ""), 4),
    "line 14: an integer column with only a lower": (
        edited("a.mps", "UP bnd x 3", "LO bnd x 0"),
        8,
    ),
    "line 15: BOUNDS has a second set": (edited("a.mps", "bnd y", "other y"), 7),
    "line 15: a value is given again": (edited("a.mps", "x 3", "x 3\n UP bnd x 1"), 7),
    "line 7: the upper bound is negative": (edited("a.lp", "0 <= x <= 3", "x <= -1"), 0),
    "line 10: a binary variable keeps": (edited("a.lp", "General", "Binary"), 7),
    "line 9: a variable under Integers": (
        edited("a.lp", " 0 <= x <= 3\n", "", "General", "Int"),
        8,
    ),
    "line 12: a variable stands nowhere else": (edited("a.lp", "End", "Binary\n z\nEnd"), 14),
    "line 5: a constant on the left": (edited("a.lp", "y >= -1", "y + 1 >= 0"), 7),
    "line 4: a number looks rounded": (edited("a.lp", "0.4", "0.333333333333"), 6),
    "line 6: user cuts are left out": (edited("a.lp", "Bounds", "User Cuts\n x <= 0\nBounds"), 7),
    "line 2: the header promises 1 clauses": (edited("a.cnf", "4 2", "4 1"), 8),
    "line 1: `c max` looks like": (edited("a.cnf", "a comment", "max 1 2 0"), 8),
    "line 1: `c p hide` looks like": (edited("a.cnf", "a comment", "p hide 1"), 8),
    "line 1: `c ind` is passed over": (edited("a.cnf", "a comment", "ind 4 0\nc p show 1 2 0"), 3),
    "line 1: the type is pmc, but": (edited("a.cnf", "a comment", "t pmc"), 8),
}


@pytest.mark.parametrize("warning", DOUBTS)
def test_a_reading_in_doubt_gets_a_warning(load, caplog, warning):
    file, count = DOUBTS[warning]
    assert load(*file).count() == count
    assert [warning in message for message in caplog.messages] == [True]


def test_1e20_is_infinite_and_all_its_digits_are_not(load, caplog):
    text = "min\nst\n x <= {}\ngen\n x\nend"
    with pytest.raises(ipcount.InfiniteCountError):
        load("a.lp", text.format("1e20")).count()
    assert load("a.lp", text.format(10**20)).count() == 10**20 + 1
    assert ["line 3: a bound of 1" in message for message in caplog.messages] == [True, True]
    triangle = load("triangle", "3 3\n0 1 0\n0 0 1\n4 -1 -1")
    assert load("a.lp", triangle.export("lp", 10**30)).count() == math.comb(4 * 10**30 + 2, 2)


@pytest.mark.parametrize(
    ("head", "optimum", "warning"),
    [
        ("NAME", -5, "negated"),
        ("* Format:     Fixed MPS\nNAME", 5, "GLPK wrote"),
        ("OBJSENSE MAXIMIZE", -2, "negated"),
        ("OBJSENSE\n  max", -2, "negated"),
        ("OBJNAME\n  other", -1, None),
    ],
)
def test_the_objective_of_an_mps_file(load, caplog, head, optimum, warning):
    entries = ("    y cap", " x obj 1\n y other -1\n y cap", "BOUNDS", " rhs obj 5\nBOUNDS")
    problem = load(*edited("a.mps", "NAME test", head, " L cap", " N other\n L cap", *entries))
    assert (problem.count(objective="ignore"), caplog.messages) == (7, [])
    assert problem.optimum() == optimum
    assert [warning in message for message in caplog.messages] == ([True] if warning else [])


@pytest.mark.parametrize(
    ("file", "test"),
    [
        (edited("a.lp", "Bounds", " y = 1 -> x >= 2\nBounds"), lambda x, y: y != 1 or x >= 2),
        (edited("a.lp", "Bounds", " y = 0 <-> x >= 2\nBounds"), lambda x, y: (y == 0) == (x >= 2)),
        (edited("a.lp", "0 <= x", "2 <= x", "End", "Semis\n x\nEnd"), lambda x, y: x != 1),
        (edited("a.mps", "UP bnd x 3", "SC bnd x 3\n LO bnd x 2"), lambda x, y: x != 1),
        (
            edited(
                *("a.mps", "COLUMNS", " G big\nCOLUMNS", "    y cap", " x big 1\n y cap"),
                *("BOUNDS", " rhs big 2\nBOUNDS", "ENDATA", "INDICATORS\n IF big y 1\nENDATA"),
            ),
            lambda x, y: y != 1 or x >= 2,
        ),
    ],
)
def test_indicators_and_semi_integers(load, file, test):
    assert sorted(load(*file).solutions()) == [point for point in POINTS if test(*point)]


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
@pytest.mark.parametrize("name", FILES)
def test_compressed_files(load, packer, name):
    packed = packer.compress(FILES[name][0].encode())
    suffix = {gzip: "gz", bz2: "bz2", lzma: "xz"}[packer]
    problem = load(f"{name}.{suffix}", packed)
    assert (problem.name, problem.count(), load("bare", packed).count()) == (
        "a",
        *[FILES[name][1]] * 2,
    )
    with pytest.raises(ipcount.InputError, match="cannot unpack"):
        load(name, packed[:-9])


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_the_size_limit_is_on_the_unpacked_bytes(load, packer):
    with pytest.raises(ipcount.RefusedError, match="unpacks to more than"):
        load("a.cnf", packer.compress(b"\n" * 2**20) * 4000)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("var 1..4: x :: output_var;\nsolve satisfy;\n", "FlatZinc"),
        ("* #variable= 2 #constraint= 1\nmin: +1 x1 ;\n+1 x1 +2 ~x2 >= 1 ;\n", "OPB"),
        ("+1 x1 +2 x2 >= 1 ;\n", "OPB"),
        ("[n] -> { [i, j] : 0 <= i <= j < n }\n", "isl"),
        ("p wcnf 2 1 9\n9 1 2 0\n", "weighted CNF"),
        ("max: 3x + 2y;\nc1: x + y <= 4;\nint x, y;\n", "lp_solve"),
    ],
)
def test_other_formats_are_named(load, text, name):
    with pytest.raises(ipcount.InputError, match=f"line 1: this is {name}"):
        load("unnamed", text)


SPLINTERS = [*"[]:<=>-+*#$.e01 \n\\%", "1e999", "inf", "end", "RHS", "RANGES\n", "->", "x", "\x1b"]


@settings(max_examples=settings.default.max_examples * 15)
@given(
    file=st.sampled_from([*SPELLINGS.values(), *(f for f, _ in DOUBTS.values())]), data=st.data()
)
def test_readers_raise_only_our_own_errors(file, data):
    name, text = file
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(text)))
        splinter = data.draw(st.sampled_from(SPLINTERS) | st.text(max_size=2))
        text = text[:start] + splinter + text[start + data.draw(st.integers(0, 4)) :]
    try:
        system = read_problem(text, Path(name)).system
    except ipcount.IpcountError as error:
        assert str(error).startswith(name) and str(error).isprintable()
    else:
        assert all(0 <= j < len(system.names) for row in system.rows for j, _ in row.terms)


def test_control_characters_in_names_are_escaped(cli):
    Path("a.lp").write_text(LP.replace(" y", " y\x1bc"))
    Path("b.lp").write_text(LP.replace("- y", "- y\x1bc"))
    for line in ("polytope a.lp --vertices", "export a.lp --to lp", "count b.lp"):
        printed = "".join(cli(line)[1:])
        assert "y\\x1bc" in printed and "\x1b" not in printed
