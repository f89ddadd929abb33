"""Formulas in several symbols, against brute force and published formulas."""

import itertools
import json
import math
import pickle
import random
import re
from fractions import Fraction
from pathlib import Path

import pytest
import sympy
from support import AS_SAVED, ROOT, published_counts

import ipcount
from ipcount.symbols import chambers, terms

PROBLEMS = ROOT / "benchmarks/problems"
CAPPED = PROBLEMS / "capped_magic.py"
SIDE = 7  # each symbol is tried below this


def random_model(seed):
    """Return a model's text, its symbols and options, and the same conditions as Python."""
    chance = random.Random(seed)
    symbols = chance.choice([["a"], ["a", "b"], ["t", "a"], ["t", "a"], ["a", "b", "c"]])
    size = chance.randint(1, 3)
    cells = [f"x[{j}]" for j in range(size)]

    def linear(names, factors):
        return " + ".join(f"{chance.choice(factors)} * {name}" for name in names)

    def side():
        return f"{linear(symbols, [0, 1, 1, 2, -1])} + {chance.choice([0, 0, 0, 1, -2])}"

    conditions = [f"{linear(cells, [1, 1, 2, 3])} <= {' + '.join(symbols[:2])}"]
    for _ in range(chance.randint(1, 3)):
        relation = chance.choice(["<=", ">=", "<", "==", "!="])
        conditions.append(f"{linear(cells, [0, 1, 1, -1, 2, -3])} {relation} {side()}")
    lines = [f"{s} = model.symbol('{s}')" if s != "t" else "t = model.t" for s in symbols]
    lines += [f"x = model.cells({size})", *(f"model.add({own})" for own in conditions)]
    if (style := chance.randrange(8)) == 0:
        lines.append("model.add_max_equality(a, list(x))")
        conditions.append("max(x) == a")
    elif style == 1:
        lines.append("model.add_modulo_equality(1, x[0] + a, 3)")
        conditions.append("(x[0] + a) % 3 == 1")
    options = chance.choice(
        [{}, {}, {}, {"positive": True}, {"distinct": True}, {"weight": "x[0] * a + 1"}]
    )
    conditions += ["min(x) > 0"] * ("positive" in options)
    conditions += ["len(set(x)) == len(x)"] * ("distinct" in options)
    summand = compile(f"({options.get('weight', 1)}) * ({' and '.join(conditions)})", "", "eval")

    def count(values):
        top = sum(list(values.values())[:2])
        points = itertools.product(range(top + 1), repeat=size)
        return sum(eval(summand, {"x": x, **values}) for x in points if sum(x) <= top)

    return "\n".join(lines), symbols, options, count


def grid(symbols):
    side = SIDE if len(symbols) < 3 else 4
    return [
        dict(zip(symbols, own, strict=True))
        for own in itertools.product(range(side), repeat=len(symbols))
    ]


def compare(seed, model_file):
    text, symbols, options, count = random_model(seed)
    problem, chance = ipcount.load(model_file(text)), random.Random(seed)
    formula, points = problem.formula(**options), grid(symbols)
    expected = list(map(count, points))
    assert [formula(**point) for point in points] == expected, text
    far = {name: chance.randint(20, 60) for name in symbols}
    assert formula(**far) == problem.count(at=far, **options), text
    chosen = chance.choice(points)
    alone, read = problem.formula(at=chosen, **options), pickle.loads(pickle.dumps(formula))
    assert alone.chambers[0].contains(**chosen), text
    for point, value in zip(points, expected, strict=True):
        assert read(**point) == value, text
        assert not alone.chambers[0].contains(**point) or alone(**point) == value, text
        assert not value or any(own.contains(**point) for own in formula.chambers), text
    return formula, points, expected


@pytest.mark.parametrize(
    "seeds",
    [
        *(range(k, k + 10) for k in range(0, 60, 10)),
        pytest.param(range(60, 3000), marks=pytest.mark.slow),
    ],
)
def test_random_models_against_brute_force(seeds, model_file):
    for seed in seeds:
        compare(seed, model_file)


def as_python(text):
    """Turn a printed formula into Python, by the manual's description of it."""
    text = re.sub(r"(?<=[\w)]) (?=[\w(\[])", "*", text.replace(" mod ", "%"))
    text = re.sub(r"\b[0-9]+\b", r"Fraction(\g<0>)", text.replace("^", "**"))
    return re.sub(r"(\[[^]]*\])_", r"(lambda k, v=\1: v[int(k) % len(v)])", text)


@pytest.mark.parametrize("seed", range(200, 220))
def test_the_text_has_the_same_values(seed, model_file):
    text, symbols, options, count = random_model(seed)
    formula = ipcount.load(model_file(text)).formula(**options)
    shown = re.findall(r"^chamber \d+.*?: (.*(?:\n  or .*)*)((?:\n    .*)+)", str(formula), re.M)
    for point in filter(count, grid(symbols)):
        for regions, lines in shown:
            sides = (own.replace(" = ", " == ").split(", ") for own in regions.split("\n  or "))
            if regions == "all values" or any(
                all(eval(as_python(c), {"Fraction": Fraction, **point}) for c in own)
                for own in sides
            ):
                value = eval(as_python(" ".join(lines.split())), {"Fraction": Fraction, **point})
                assert value == count(point), text
    assert (
        len(shown) == len(formula.chambers)
        or "symmetries" in str(formula)
        or "left out" in str(formula)
    )


@pytest.mark.parametrize("seed", range(100, 112))
def test_sympy_and_the_series_have_the_same_values(seed, model_file):
    formula, points, expected = compare(seed, model_file)
    whole = formula.expression()
    for point, value in random.Random(seed).sample(list(zip(points, expected, strict=True)), 6):
        assert whole.subs(point) == value
    x = sympy.symbols([f"x_{name}" for name in formula.symbols])
    above, below = (sympy.Poly(own, *x) for own in sympy.fraction(formula.series()))
    known = {tuple(point.values()): value for point, value in zip(points, expected, strict=True)}
    rest = sympy.Poly.from_dict(known, *x) * below - above
    assert rest.is_zero or known.keys().isdisjoint(rest.monoms())


@pytest.mark.parametrize(
    ("model", "parameters", "point", "value", "pieces"),
    [  # from barvinok
        ("margins", {"n": 2, "m": 3}, [100, 200, 90, 80, 130], 4886, 18),
        ("margins", {"n": 3, "m": 3}, [100, 200, 300, 150, 210, 240], 81481251, 342),
        ("kostant", {"n": 4}, [100, 170, 130, 90], 15988736225, 48),
        ("capped_magic", {"n": 3}, [300, 140], 3281, 2),
        ("capped_magic", {"n": 4}, [300, 140], 76546380175811, 8),
    ],
)
def test_another_program_agrees(model, parameters, point, value, pieces):
    formula = ipcount.load(PROBLEMS / f"{model}.py", **parameters).formula()
    values = dict(zip(formula.symbols, point, strict=True))
    assert (formula(**values), len(formula.chambers)) == (value, pieces)
    holding = [own for own in formula.chambers if own.contains(**values)]
    assert holding and all(own.condition.subs(values) for own in holding)
    assert {own.expression.subs(values) for own in holding} == {value}


def test_a_cap_that_cuts_nothing_off():
    formula = ipcount.load(CAPPED, n=4).formula()
    assert all(formula(t=t, b=t + 5) == count for t, count in published_counts("M4_values").items())
    assert formula(t=10**100, b=10**101) == ipcount.load("magic", n=4).count(10**100)


def test_one_chamber_of_the_table_of_diaconis_and_efron():
    values = dict(
        zip(
            ["r0", "r1", "r2", "r3", "c0", "c1", "c2", "c3"],
            [220, 215, 93, 64, 108, 286, 71, 127],
            strict=True,
        )
    )
    formula = ipcount.load(PROBLEMS / "margins.py", n=4, m=4).formula(at=values)
    assert (formula(**values), len(formula.chambers)) == (1225914276768514, 1)
    with pytest.raises(ipcount.InputError, match="outside"):
        formula(**values | {"r0": 64, "r3": 220})


def test_three_queens_on_a_rectangle():
    def louridas(m, n):  # for m ≤ n, from OEIS A047659
        m, n, k = Fraction(m), Fraction(n), n - 2 * m + 11
        corner = (k**4 - 42 * k**3 + 656 * k**2 - 4518 * k + 11583) / Fraction(24)
        corner -= (4 * m - 2 * n - 1) * (1 + (-1) ** (n + 1)) / 16
        return (
            (n**3 / 6 - 3 * n**2 / 2) * (m**3 - 3 * m**2 + 2 * m)
            + n / 6 * (2 * m**4 + 20 * m**3 - 77 * m**2 + 58 * m)
            - (39 * m**4 - 82 * m**3 - 36 * m**2 + 88 * m) / 24
            + (2 * m - 4 * n + 1) * (1 + (-1) ** (m + 1)) / 16
            + (1 + abs(n - 2 * m + 3) - abs(n - 2 * m + 4)) / 2 * corner
        )

    formula = ipcount.load(PROBLEMS / "rectangular_queens.py", n=3).formula()
    for m, n in itertools.combinations_with_replacement([*range(1, 45), 10**30], 2):
        assert formula(h=m, w=n) == formula(h=n, w=m) == louridas(m, n)
    assert len(formula.chambers) == 4


def test_the_series_of_tables_is_a_product():
    formula = ipcount.load(PROBLEMS / "margins.py", n=2, m=3).formula()
    pairs = itertools.product(sympy.symbols("x_r0:2"), sympy.symbols("x_c0:3"))
    assert formula.series() == math.prod(1 / (1 - row * column) for row, column in pairs)


@pytest.mark.parametrize(
    ("body", "shown", "count"),
    [
        ("100 * x <= a", "(a mod 100)/100", lambda a: a // 100 + 1),
        ("6 * x < a + 3", "((a + 2) mod 6)/6", lambda a: (a + 2) // 6 + 1),
        ("2 * x <= a", "(-1)^a/4", lambda a: a // 2 + 1),
        ("5 * x == a + 3", "0 unless a = 2 mod 5", lambda a: a % 5 == 2),
        ("x <= a - 10**15", "a >= 1000000000000000", lambda a: max(0, a + 1 - 10**15)),
    ],
)
def test_periodic_parts_are_short(model_file, body, shown, count):
    formula = ipcount.load(
        model_file(f"a = model.symbol('a')\n(x,) = model.cells(1)\nmodel.add({body})")
    ).formula()
    assert shown in str(formula)
    assert all(formula(a=a) == count(a) for a in [*range(210), 10**40 + 2])


def test_periods_that_need_large_primes(model_file):
    body = "x = model.cells(4)\nmodel.add(sum(x * [101, 103, 107, 109]) == model.symbol('a'))"
    ways = [1] + [0] * 3000
    for coin, a in itertools.product([101, 103, 107, 109], range(3001)):
        ways[a] += ways[a - coin] if a >= coin else 0
    formula = ipcount.load(model_file(body)).formula()
    assert [formula(a=a) for a in range(3001)] == ways


def test_some_symbols_fixed(cli):
    problem = ipcount.load(CAPPED, n=3)
    in_t, in_b = problem.formula(at={"b": 4}), problem.formula(at={"t": 12})
    assert isinstance(in_t, ipcount.Formula) and in_b.symbols == ("b",)
    assert [in_t(t) for t in (0, 3, 6, 9, 12, 15)] == [1, 5, 13, 5, 1, 0]
    assert [in_b(b=b) for b in range(3, 10)] == [0, 1, 5, 13, 25, 41, 41]


def test_other_questions_take_the_values():
    problem, at = ipcount.load(CAPPED, n=3), {"b": 3}
    squares = [s for s in ipcount.load("magic", n=3).solutions(6) if max(map(max, s)) <= 3]
    assert sorted(problem.solutions(6, at=at)) == sorted(squares)
    assert problem.counts([3, 6], at=at) == [5, len(squares)]
    assert problem.count(6, at=at, up_to_symmetry=True, group="all") == 2
    assert problem.count(6, at=at, weight="b") == 3 * len(squares)
    assert problem.count(6, at=at, over="x[0,0]") == len({s[0][0] for s in squares})
    assert len(problem.marginals(6, at=at)) == 9 and problem.polytope(6, at=at).vertex_count == 4


def test_saving_and_counting(cli):
    assert cli(f"formula {CAPPED} -n 3 -o f.json").status == 0
    for model in ("f.json", f"{CAPPED} -n 3"):
        assert cli(f"count {model} -t 300 --at b=140").out == "3281\n"
        assert cli(f"count {model} --at t=300 --at b=140").out == "3281\n"
        assert cli(f"count {model} -t 2..3 --at b=1").out == "2 0\n3 1\n"
    assert cli("formula f.json --format json").out == Path("f.json").read_text()
    assert "Other chambers were not" in cli(f"formula {CAPPED} -n 3 -t 300 --at b=140").out


@pytest.mark.parametrize("saved", ["byte-order mark", "UTF-16", "CRLF", "blank lines", "comment"])
def test_format_1_stays_readable(load, saved):
    text = (ROOT / "tests/data/piecewise-v1.json").read_text()
    formula = load("f.json", AS_SAVED[saved](text)).formula()
    assert (formula(h=8, w=8), formula(h=4, w=4)) == (10320, 24)  # OEIS A047659


def test_damage_is_noticed(load, tmp_path):
    data = json.loads((ROOT / "tests/data/piecewise-v1.json").read_text())
    with pytest.raises(ipcount.InputError, match=r"PiecewiseFormula\.load"):
        ipcount.Formula.load(ROOT / "tests/data/piecewise-v1.json")
    with pytest.raises(ipcount.InputError, match="format version 2"):
        load("f.json", json.dumps(data | {"format_version": 2}))
    with pytest.raises(ipcount.InputError, match="damaged"):
        load("f.json", json.dumps(data | {"chambers": data["chambers"][1:]}))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("count {} -t 3", "needs a value of b (--at b=...)"),
        ("count {} -t 3 --at c=1", "no symbol c. The nearest is b"),
        ("count {} -t 3 --at b=-1", "b must not be negative"),
        ("count {} -t 3 --at b=1 --at b=2", "the symbol b is given twice"),
        ("count {} -t 3 --at b=x", "expected an integer"),
        ("formula {} --distinct --over x[0,0]", "count over some of the variables, as x"),
        ("count {} -t 3 --at t=6 --at b=1", "t is given twice"),
        ("formula magic -n 3 -t 3", "leaves t open"),
        ("count magic -n 3 -t 3 --at n=3", "--set gives a parameter"),
    ],
)
def test_mistakes_are_named(cli, line, message):
    result = cli(line.format(f"{CAPPED} -n 3"))
    assert (result.status, result.out, message in result.err) == (2, "", True), result.err


@pytest.mark.parametrize(
    ("body", "error", "message"),
    [
        ("model.add(x[0] - x[1] == a)", ipcount.InfiniteCountError, "unbounded"),
        ("model.add(x[0] + 1000003 * x[1] <= a)", ipcount.RefusedError, "periods of over 1,000"),
        (
            "model.add(sum(x) <= a)\nmodel.add_multiplication_equality(a, list(x))",
            ipcount.InputError,
            "not linear",
        ),
    ],
)
def test_models_without_a_formula(model_file, body, error, message):
    with pytest.raises(error, match=message):
        ipcount.load(model_file(f"a, x = model.symbol('a'), model.cells(2)\n{body}")).formula()


def test_too_many_chambers_point_to_one(monkeypatch):
    monkeypatch.setattr(chambers, "MAX_CHAMBERS", 5)
    with pytest.raises(ipcount.RefusedError, match=r"too many chambers.*--at"):
        ipcount.load(PROBLEMS / "margins.py", n=3, m=3).formula()


def test_a_wrong_formula_is_withheld(monkeypatch):
    formulas = terms.ChamberSums.formulas
    monkeypatch.setattr(terms.ChamberSums, "formulas", lambda *own: formulas(*own)[::-1])
    with pytest.raises(ipcount.CheckError, match="is not the count"):
        ipcount.load(CAPPED, n=3).formula()


def test_the_plot(cli):
    pytest.importorskip("matplotlib")
    assert cli(f"plot {CAPPED} -n 3 -o p.svg").status == 0
    assert Path("p.svg").read_text().count("<!-- 2 -->") >= 1
    assert "two symbols" in cli(f"plot {PROBLEMS / 'kostant.py'} -n 3").err
