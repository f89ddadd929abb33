"""Recurrences in n, against published ones and against the engines' counts."""

import json
import math
import random

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

import ipcount
from ipcount.recurrences import matrix
from ipcount.recurrences.fitting import constant_fit, polynomial_fit

PROBLEMS = ROOT / "benchmarks/problems"
x = sympy.Symbol("x")
APART = """
for line in [*x, *zip(*x)]:
    for a, b in zip(line, line[1:]):
        model.add(a + b <= 1)
"""
BITS = "x = [[model.new_bool_var({}) for i in range({})] for j in range({})]"
# Models that repeat a block, in the ways that people write them.
STYLES = {
    "rows": "x = model.cells(n, 2)" + APART,
    "columns": "x = model.cells(3, n)" + APART,
    "two rows at a time": "x = model.cells(2 * n + 1, 2)" + APART,
    "own names": BITS.format("f'at_{i}_{j}'", "n", 2) + APART,
    "no names": BITS.format("''", 3, "n") + APART,
    "one name": BITS.format("'b'", 2, "n") + APART,
    "a ring": f"x = model.cells(n, 2){APART}for j in (0, 1): model.add(x[0, j] + x[-1, j] <= 1)",
    "bricks": """
        x = model.cells(n, 3)
        for cell in x.flat: model.add(cell <= 1)
        for i in range(n):
            model.add(x[i, i % 2] + x[i, i % 2 + 1] <= 1)
            for j in range(3 * (i > 0)): model.add(x[i, j] + x[i - 1, j] <= 1)
    """,
    "helpers": """
        x = [model.new_int_var(0, 3, f"x{i}") for i in range(n)]
        for a, b in zip(x, x[1:]):
            gap = model.new_int_var(1, 2, "")
            model.add_abs_equality(gap, a - b)
    """,
    "an automaton": """
        x = [model.new_int_var(0, 2, f"x{i}") for i in range(n)]
        moves = [(q, a, (2 * q + a) % 5) for q in range(5) for a in range(3)]
        model.add_automaton(x, 0, [0, 3], moves)
    """,
    "a variable for all": """
        top, x = model.new_int_var(1, 3, "top"), model.cells(n + 1)
        for a, b in zip(x, x[1:]): model.add(a + b <= top)
    """,
    "windows": """
        x = [model.new_int_var(0, 3, f"x{i}") for i in range(n)]
        for i in range(n - 2): model.add_all_different(x[i : i + 3])
        model.add(x[-1] >= 1)
    """,
    "no rule": "[model.new_int_var(0, 2, f'x{i}') for i in range(n)]",
}


def assert_holds(found, count, orders):
    for n in orders:
        values = (sum(a * n**k for k, a in enumerate(own)) for own in found.coefficients)
        assert sum(value * count(n - k) for k, value in enumerate(values)) == 0


@pytest.mark.parametrize("style", STYLES)
def test_a_repeated_block_gives_a_proof(model_file, style):
    path = model_file(STYLES[style])
    found = ipcount.recurrence(path, n=range(1, 13))
    counts = {n: ipcount.load(path, n=n).count() for n in range(1, max(16, found.valid_from + 3))}
    assert found.proven and found.terms.items() <= counts.items()
    assert_holds(found, counts.__getitem__, range(found.valid_from, max(counts) + 1))
    above, below = (sympy.Poly(own, x) for own in sympy.fraction(found.series()))
    rest = sympy.Poly(sum(count * x**n for n, count in counts.items()), x) * below - above
    assert min(rest.monoms())[0] > max(counts)


@pytest.mark.parametrize("seed", range(25))
def test_random_blocks(model_file, seed):
    chance = random.Random(seed)
    width, lines = chance.randint(1, 2), []

    def cell(row):
        return f"{chance.choice([1, 1, -1, 2])} * x[{row}, {chance.randrange(width)}]"

    def relation():
        return f"{chance.choice(['<=', '>=', '!='])} {chance.randint(0, 2)}"

    for reach in chance.choices([1, 1, 2], k=2):
        rows = f"range({reach}, n, {chance.choice([1, 1, 2])})"
        lines.append(
            f"for i in {rows}: model.add({cell('i')} + {cell(f'i - {reach}')} {relation()})"
        )
    lines.append(f"model.add({cell(chance.choice([0, -1]))} + {cell(-1)} {relation()})")
    path = model_file(
        "\n".join([f"x = model.cells(n, {width})", "for c in x.flat: model.add(c <= 2)", *lines])
    )
    counts = {n: ipcount.load(path, n=n).count() for n in range(1, 27)}
    try:
        found = ipcount.recurrence(path, n=range(1, 21))
    except ipcount.RefusedError as refusal:
        assert "too few terms" in str(refusal)
        return
    assert found.terms.items() <= counts.items()
    assert_holds(found, counts.__getitem__, range(found.valid_from, 27))


@pytest.mark.parametrize(
    "change",
    [
        "if n == 9: model.add(x[0, 0] == 0)",
        "if n >= 12: model.add(x[0, 0] == 0)",
        "if n == 36: model.add(x[-1, 0] == 0)",
        "if n > 6: model.add(x[6, 0] == 0)",
        "if n < 8:\n    for i in range(n): model.add(x[i, 0] == 0)",
    ],
)
def test_a_pattern_that_breaks_is_never_proven(model_file, change):
    try:
        found = ipcount.recurrence(model_file(STYLES["rows"] + change), n=range(1, 37))
    except ipcount.RefusedError as refusal:
        assert "n == 36" in change and "too few terms" in str(refusal)
        return
    assert not found.proven and found.spare_terms >= 8


def test_published_generating_functions():
    found = ipcount.recurrence(PROBLEMS / "hard_squares.py", n=range(1, 9), k=4)
    a051737 = (1 + 4 * x - 4 * x**3 + x**4) / (1 - 4 * x - 9 * x**2 + 5 * x**3 + 4 * x**4 - x**5)
    assert found.proven and sympy.cancel(1 + found.series() - a051737) == 0
    found = ipcount.recurrence(PROBLEMS / "forbidden_runs.py", n=range(1, 13))
    above = sympy.Poly([1, -2, -4, 10, 6, -20, -4, 16, 1, 6, 24, 6, 0], x).as_expr()  # A207118
    assert found.proven and sympy.cancel(found.series() - above / (1 - x) ** 7 / (1 + x) ** 5) == 0


def test_an_empirical_one_is_called_so_in_every_format(cli):
    line = "recurrence semimagic -n 1..22 -t 2"
    data = json.loads(cli(f"{line} --format json").out)
    # A000681: 2 a(n) = 2 n² a(n-1) - n (n-1)² a(n-2).
    assert data["coefficients"] == [["2"], ["0", "0", "-2"], ["0", "1", "-2", "1"]]
    assert (data["proven"], data["valid_from"], data["series"]) == (False, 3, None)
    assert "Empirical" in data["status"] and data["spare_terms"] >= 8
    assert "Empirical: 2*a(n) = 2*n^2*a(n-1) - n*(n-1)^2*a(n-2) for n > 2." in cli(line).out
    assert "Empirical" in cli(f"{line} --format latex").out


def test_the_recurrence_of_a001501():
    a = {0: 1, 1: 0, 2: 0, 3: 1}
    for n in range(4, 61):  # Read's sum, as in the OEIS
        f = math.factorial
        pairs = ((i, j) for i in range(n + 1) for j in range(n + 1 - i))
        terms = (
            sympy.Rational(
                (-1) ** j * 2**i * 3**j * f(3 * (n - i - j) + j),
                f(i) * f(j) * f(n - i - j) ** 2 * 6 ** (n - i - j),
            )
            for i, j in pairs
        )
        a[n] = int(f(n) ** 2 * sum(terms) / 6**n)
    fit = polynomial_fit([a[n] for n in range(1, 61)], 1)
    assert (a[5], len(fit.coefficients), fit.coefficients[0]) == (2040, 5, [-60, 36])


@given(st.lists(st.integers(-(10**25), 10**25), min_size=1, max_size=6), st.data())
def test_constant_coefficients_are_recovered(factors, data):
    terms = data.draw(
        st.lists(st.integers(-9, 9), min_size=len(factors), max_size=len(factors) + 2)
    )
    start = len(terms)
    while len(terms) < 2 * start + 20:
        terms.append(sum(a * b for a, b in zip(factors, reversed(terms), strict=False)))
    fit = constant_fit(terms[: 2 * start + 8], 0)
    assert len(fit.coefficients) <= len(factors) + 1
    for n in range(fit.valid_from, len(terms)):
        assert sum(a * terms[n - k] for k, (a,) in enumerate(fit.coefficients)) == 0


@pytest.mark.parametrize(
    "terms",
    [
        list(sympy.primerange(300)),
        [int(sympy.partition(n)) for n in range(60)],
        [int(math.isqrt(n) ** 2 == n) for n in range(1, 53)],
        [2**n for n in range(9)],
    ],
)
def test_no_recurrence_without_eight_spare_terms(terms):
    assert (constant_fit(terms, 1), polynomial_fit(terms, 1)) == (None, None)


def test_a_wrong_matrix_is_caught(monkeypatch, model_file):
    monkeypatch.setattr(matrix, "ways_through", lambda steps: {0: 1})
    with pytest.raises(ipcount.CheckError, match="the matrix has"):
        ipcount.recurrence(model_file(STYLES["rows"]), n=range(1, 10))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("recurrence semimagic -n 1..6 -t 1", "too few terms"),
        ("recurrence semimagic -n 5 -t 1", "needs a range of n"),
        ("recurrence semimagic -n 1..20", "needs a value of t"),
    ],
)
def test_mistakes_are_named(cli, line, message):
    result = cli(line)
    assert (result.status, result.out, message in result.err) == (2, "", True), result.err


def test_a_formula_without_t_points_to_it(cli):
    assert "`recurrence`" in cli(f"formula {PROBLEMS / 'hard_squares.py'} -n 3 --set k=2").err


NO_NEIGHBOURS = "x = model.cells(n)\nfor a, b in zip(x, x[1:]): model.add(a + b <= 1)\n"


@pytest.mark.parametrize(
    "change",
    [
        "if n % 5 == 0: model.add(x[0] + x[1] == 2)",
        "if n % 5 == 0: model.new_bool_var('extra')",
        "if n % 30 == 0: model.add(x[0] == 0)",
        "if n > 24: model.add(x[0] == 0)",
        "for a, b in zip(x, x[200:]): model.add(a + b <= 1)",
    ],
)
def test_a_pattern_must_hold_in_the_range_and_far_past_it(model_file, change):
    try:
        found = ipcount.recurrence(model_file(NO_NEIGHBOURS + change), n=range(2, 25))
    except ipcount.RefusedError as refusal:
        assert "n % 5" in change and "too few terms" in str(refusal)
        return
    assert not found.proven and found.equation() == "a(n) = a(n-1) + a(n-2)"


@pytest.mark.parametrize(
    ("width", "equation", "terms"),
    [
        (3, "a(n) = 4*a(n-2) - a(n-4)", [0, 3, 0, 11]),  # A001835
        (4, "a(n) = a(n-1) + 5*a(n-2) + a(n-3) - a(n-4)", [1, 5, 11, 36]),  # A005178
    ],
)
def test_orders_with_no_solution_or_an_empty_array_are_ordinary(model_file, width, equation, terms):
    body = f"""
        h, v = model.cells(n, {width} - 1), model.cells(n - 1, {width})
        for i in range(n):
            for j in range({width}):
                model.add(sum(h[i, max(j - 1, 0) : j + 1]) + sum(v[max(i - 1, 0) : i + 1, j]) == 1)
    """
    found = ipcount.recurrence(model_file(body), n=range(1, 21))
    assert (found.proven, found.equation(), [*found.terms.values()][:4]) == (True, equation, terms)
