"""LattE, cdd and Normaliz files."""

import contextlib
import itertools
import math
import os
import threading
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import bounded_systems
from support import AS_SAVED, ROOT, brute_force, problem_of

import ipcount
from ipcount.api.problem import Problem
from ipcount.formats.detect import read_problem
from ipcount.formats.text import read_text

# The triangle x, y ≥ 0, x + y ≤ 3 in each format, with a slack in the first three.
LATTE = "1 4\n3 -1 -1 -1\nlinearity 1 1\nnonnegative 3 1 2 3\n"
CDD = (
    "H-representation\nlinearity 1 1\nbegin\n4 4 rational\n"
    "1 -1/3 -1/3 -1/3\n0 1 0 0\n0 0 1 0\n0 0 0 1\nend\n"
)
NORMALIZ = "amb_space 3\ninhom_equations 1\n1 1 1 -3\nHilbertBasis\n"
TRIANGLES = [
    LATTE,
    CDD,
    NORMALIZ,
    "3 3\n0 1 0\n0 0 1\n3 -1 -1",
    "a name\n* a comment\nnonnegative\nbegin\n***** 3 real\n1.5 -.5 -5e-1\nend\nincidence\n",
    "amb_space 2\nconstraints 1 symbolic\n1/2x[1] + 1 <= 2.5 - 0.5*x[2];\nnonnegative",
    "amb_space 2 /* two\nlines */ constraints 1\n1 1 < 4\nsigns 1 1",
    "amb_space 2\ninhom_inequalities 1 sparse\n1..2:-1 3:3;\ninequalities unit_matrix",
    "amb_space auto\ninhom_inequalities [[-1, -1, 3]; [1 0 0] [0 1 0]]",
    "amb_space 2\ninhom_inequalities transpose 3\n-1 1 0\n-1 0 1\n3 0 0",
    "amb_space 3\nhom_constraints 3\n1 0 >= 0\n0 1 >= 0\n1 1 <= 3\ngrading\nunit_vector 3\nGrading",
    "amb_space 3\ninequalities 3\n1 0 0\n0 1 0\n-1 -1 3\ndehomogenization sparse 3:1;",
    "1 4\n1 1 1 -3\ninhom_equations\n",
    "# ----8<---- Sage\namb_space 2\ncone 0\nsubspace 0\nvertices 3\n 0 0 1\n 0 3 1\n 3 0 1\n",
    "amb_space 3\ncone 3\n 0 0 1\n 0 3 1\n 3 0 1\ngrading 1\n 0 0 1\nsubspace 0\n",
    "amb_space 2 subspace 1 1 0 cone 1 0 1 inhom_inequalities 2 1 0 0 -1 -1 3",
    f"3 3\n0 {2**80} 0\n0 0 1\n{3 * 2**70} {-(2**70)} {-(2**70)}",
]


def read(text):
    return Problem(read_problem(text, Path("test")))


@pytest.mark.parametrize("text", TRIANGLES)
def test_every_spelling_of_a_triangle(text):
    assert read(text).count() == 10
    assert read(text).formula()(5) == read(text).count(5) == math.comb(17, 2)


def test_normaliz_is_nonnegative_only_without_inequalities():
    assert read("amb_space 2 inhom_equations 1 1 1 -3").count() == 4
    for item in ("inequalities 0", "signs 1 0", "no_pos_orth_def"):
        with pytest.raises(ipcount.InfiniteCountError):
            read(f"amb_space 2 inhom_equations 1 1 1 -3 {item}").count()


def test_a_grading_is_not_rescaled():
    assert read("amb_space 2 grading 2 2").counts(range(5)) == [1, 0, 2, 0, 3]
    assert read("amb_space 2 total_degree excluded_faces 1 1 0 nonnegative").formula()(7) == 7


def test_constants_stay_where_there_is_a_grading():
    problem = read("amb_space 2 strict_signs 1 1 grading 1 1")
    assert problem.counts(range(5)) == [0, 0, 1, 2, 3]


@pytest.mark.parametrize(
    ("text", "count"),
    [  # Each count is Normaliz 3.11's.
        ("amb_space 2 constraints 3 1 0 >= 2 0 1 >= 2 1 1 <= 6 grading 1 1", 6),
        ("amb_space 3 nonnegative inequalities 1 -1 -1 3 dehomogenization 0 0 1 grading 1 1 0", 10),
        ("amb_space 2 inhom_equations 1 1 1 -3 excluded_faces 0", 4),
        ("amb_space 3 equations 1 1 1 -2 grading 1 1 1", 3),
        ("amb_space 3 equations 1 1 1 -2 grading 1 1 1 NoGradingDenom", 0),
        ("amb_space 3 equations 1 1 1 -2 grading 1 1 1 LatticePoints", 0),
        ("amb_space 3 equations 1 1 1 -2 grading 1 1 1 Deg1Elements HilbertSeries", 3),
        ("amb_space 3 excluded_faces 1 1 0 0 nonnegative total_degree", 3),
        ("amb_space 1 inequalities 2 1 -1", 0),
    ],
)
def test_without_t_the_count_is_that_of_normaliz(text, count):
    problem = read(text)
    assert problem.count() == len(list(problem.solutions())) == count


def test_the_zero_cone():
    assert read("amb_space 1 inequalities 2 1 -1").formula().series() == 1


def test_a_system_that_is_a_table_at_some_t_only():
    text = "amb_space 2 inhom_inequalities 1 1 0 1 inhom_equations 1 0 2 -2 grading 1 2"
    problem = read(f"{text} inhom_congruences 1 1 0 -1 2")
    assert problem.counts(range(6)) == [0, 1, 0, 1, 0, 1]


def test_congruences():
    text = "amb_space 3 constraints 2 symbolic x[1]+x[2]+x[3] = 9; x[1] + 2x[2] ~ 1 (5);"
    text += " congruences 1 0 0 1 2"
    points = itertools.product(range(10), repeat=3)
    expected = [
        [a, b, c] for a, b, c in points if a + b + c == 9 and (a + 2 * b) % 5 == 1 and c % 2 == 0
    ]
    assert sorted(read(text).solutions()) == expected
    assert [read(text).count(engine=e) for e in ("cpsat", "transfer", "cones")] == [
        len(expected)
    ] * 3


@pytest.mark.parametrize("form", AS_SAVED)
@pytest.mark.parametrize(
    ("name", "text", "count"),
    [
        ("latte", LATTE, 10),
        ("cdd", CDD, 10),
        ("normaliz", NORMALIZ, 10),
        (
            "model.py",
            "def build(model):\n    model.add(sum(model.cells(3)) - 3 * model.t == 0)\n",
            10,
        ),
        ("saved", (ROOT / "tests/data/formula-v1.json").read_text(), 8),
    ],
    ids=lambda value: str(value)[:8],
)
def test_files_as_people_save_them(tmp_path, form, name, text, count):
    (tmp_path / name).write_bytes(AS_SAVED[form](text))
    assert ipcount.load(tmp_path / name).count(1) == count


@pytest.mark.parametrize("text", [LATTE, CDD, NORMALIZ])
@pytest.mark.parametrize(
    "change", [str.upper, str.lower, "Triangle no. 2\n{}".format, "3 x 3 case\n{}".format]
)
def test_case_and_titles(text, change):
    assert read(change(text)).count() == 10


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: the file ends"),
        ("2 3\n1 -1\n0 1 0\n", "line 2: row 1 of 2 needs 3 numbers, and its line has 2"),
        ("2 3\n1 -1 0\n", "line 2: the file ends"),
        ("1 3\n1 -1 0\n0 1 0\n", "line 3: expected linearity or nonnegative"),
        ("1 3\n1.000 -1 0\n", "line 2: expected an integer"),
        ("1 3\n1,000 -1 0\n", "line 2: expected an integer"),
        ("1 3\n1 -1 0\nlinearity 1 2\n", "line 3: an index of linearity must be between 1 and 1"),
        ("1 3\n1 -1 0\nintegers 1 2\n", "line 3: integers is not supported"),
        (CDD + "project 1 1\n", "line 10: the option project"),
        (CDD.replace("linearity", "linarity"), "line 2: this looks like"),
        (CDD.replace("1/3", "1/0"), "line 5: division by zero"),
        (CDD.replace("end", ""), "the file ends where end"),
        (
            "amb_space 2\npolynomial_equations 1\nx[1]^2;",
            "line 2: polynomial_equations is algebraic input",
        ),
        ("amb_space 2\nNonegative\n", "line 2: Nonegative is not supported"),
        ("amb_space 2\nconstraints 1 symbolic\nx[3] <= 1;", r"line 3: x\[3\] is not among"),
        ("amb_space 2\nconstraints 1 symbolic\nx[1]*x[2] <= 1;", "line 3: expected one of"),
        ("amb_space 2\ncongruences 1\n1 1 0\n", "line 3: the modulus is 0"),
        ("amb_space 2\ngrading\n1/2 1\n", "line 2: grading takes only integers"),
        ("amb_space 2\n/* open\n", "line 2: this comment is never closed"),
    ],
)
def test_malformed_files(text, message):
    with pytest.raises(ipcount.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "1000000000 3\n1 0 0\n",
        "begin\n1000000000 3 integer\n",
        "amb_space 1000000000\n",
        "amb_space 3\ninequalities 1000000000 sparse\n",
        "amb_space 20000\ninequalities unit_matrix",
        "amb_space 1 constraints 1 1e999999999 <= 1",
    ],
)
def test_headers_past_the_limits(text):
    with pytest.raises(ipcount.RefusedError, match=r"line \d"):
        read(text)


def test_a_file_past_the_size_limit(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(2**26)
    with pytest.raises(ipcount.RefusedError, match="limit"):
        ipcount.load(tmp_path / "huge")


SPLINTERS = [
    *"[];:()~<=>-+/*#.e0 \n",
    "99999999999",
    "x[1]",
    "sparse",
    "end",
    "linearity",
    "grading",
    "..",
    "٣",
]


@settings(max_examples=settings.default.max_examples * 15)
@given(text=st.sampled_from(TRIANGLES), data=st.data())
def test_readers_raise_only_our_own_errors(text, data):
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(text)))
        splinter = data.draw(st.sampled_from(SPLINTERS) | st.text(max_size=2))
        text = text[:start] + splinter + text[start + data.draw(st.integers(0, 4)) :]
    try:
        system = read_problem(text, Path("test")).system
    except ipcount.IpcountError as error:
        assert str(error).startswith("test, line ")
    else:
        assert all(
            0 <= j < len(system.names) and type(a) is int
            for row in system.rows
            for j, a in row.terms
        )


@given(data=st.binary(max_size=40), suffix=st.sampled_from(["", ".json"]))
def test_any_bytes_are_a_problem_or_our_own_error(tmp_path, data, suffix):
    (tmp_path / f"noise{suffix}").write_bytes(data)
    with contextlib.suppress(ipcount.IpcountError):
        assert isinstance(ipcount.load(tmp_path / f"noise{suffix}"), Problem)


@pytest.mark.parametrize("to", ["latte", "cdd", "normaliz"])
@given(data=st.data(), homogeneous=st.booleans())
def test_export_then_import_keeps_the_count(to, data, homogeneous):
    size, rows, ranges = data.draw(bounded_systems(homogeneous, strict=not homogeneous))
    problem, expected = problem_of(size, rows), len(brute_force(rows, ranges(2), 2))
    assert read(problem.export(to, 2)).count() == expected
    if homogeneous:
        assert read(problem.export(to)).count(2) == expected


def test_export_to_cpsat():
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    assert model.proto.parse_text_format(ipcount.load("traditional", n=3).export("cpsat"))
    assert ipcount.from_cpsat(model).count() == 8


def test_export_to_lp(cli):
    import highspy

    assert cli("export magic -n 3 -t 6 --to lp -o m.lp").status == 0
    solver = highspy.Highs()
    solver.silent()
    solver.readModel("m.lp")
    solver.run()
    square = [round(value) for value in solver.getSolution().col_value]
    assert [square[:3], square[3:6], square[6:]] in list(ipcount.load("magic", n=3).solutions(6))


@pytest.mark.skipif(os.name != "posix", reason="needs a named pipe")
def test_a_file_that_reports_no_size_is_read_whole(tmp_path):
    os.mkfifo(path := tmp_path / "triangle.latte")
    writer = threading.Thread(target=path.write_text, args=["3 3\n4 -1 -1\n0 1 0\n0 0 1\n"])
    writer.start()
    assert read_text(path).split()[-3:] == ["0", "0", "1"]
    writer.join()
