"""Arithmetic in a model file means what it does on integers."""

import random
import threading

import numpy as np
import pytest
from ortools.sat.python import cp_model

import ipcount
from ipcount.modeling.arithmetic import exact_arithmetic

OPERATIONS = [
    "{a} + {b}",
    "{a} - {b}",
    "{a} + {b} + {c}",
    "1 + {a} - 2",
    "3 - {a}",
    "-{a} * 2",
    "{a}.cumsum()",
    "np.diff({a}, append={b}[0])",
    "x @ np.array([1, -2, 3]) + {a}",
    "np.array([[1, 0, 2], [0, -1, 1], [1, 1, 1]]) @ {a}",
    "x.sum(axis=0) - {a}",
    "np.add.outer({a}, {b}).sum(axis=1)",
    "{a} - {b}.sum() + np.trace(x)",
    "np.array([sum({a}), sum({b}[1:], {c}[0]), {c}[0]])",
    "added({a}, {b})",
]
HELPERS = """
import numpy as np
def added(a, b):
    total = list(a)
    for k in range(3):
        total[k] += b[k]
        total[k] -= 1
    return np.array(total)
"""


@pytest.mark.parametrize("seed", range(40))
def test_random_array_expressions(model_file, seed):
    chance, lines = random.Random(seed), ["a0 = x.sum(axis=1)", "a1 = x[0] + x[1]"]
    for k in range(2, 8):
        operands = {name: f"a{chance.randrange(k)}" for name in "abc"}
        lines.append(f"a{k} = {chance.choice(OPERATIONS).format(**operands)}")
    lines.append("results = np.concatenate([a0, a1, a2, a3, a4, a5, a6, a7])")
    point = [chance.randrange(10) for _ in range(9)]
    scope = {"x": np.array(point, dtype=object).reshape(3, 3)}
    exec("\n".join([HELPERS, *lines]), scope)
    body = [
        "x = model.cells(3, 3)",
        *lines,
        f"for cell, value in zip(x.flat, {point}): model.add(cell == value)",
        "for e in results: model.add(model.new_int_var(-10**12, 10**12, 'r') == e)",
    ]
    problem = ipcount.load(model_file("\n".join(body), after=HELPERS))
    assert list(problem.solutions()) == [[*point, *scope["results"]]]


@pytest.mark.parametrize(
    "line",
    [
        "model.add(2**32 * (2**32 * x) <= 0)",
        "model.add(np.int64(2**32) * (x + 2**32) <= 0)",
        "model.add((np.array([2**32 * x]) @ np.array([2**32])) <= 0)",
        "model.add(E.weighted_sum([2**32 * x], [2**32]) <= 0)",
        "model.add(E.WeightedSum([x, 2**40], [1, 2**40]) <= 0)",
        "model.add(E.term(2**32 * x, 2**32) <= 0)",
        "model.add(E.affine(2**32 * x, 2**32, 0) <= 0)",
        "model.add(E.affine(x + 2**62, 1, 2**62) <= 0)",
        "model.add(E.sum([x, 2**62, 2**62, 2**62, 2**62]) <= 0)",
        "model.add(x + 2**62 + 2**62 + 2**62 + 2**62 <= 0)",
        "model.add(2**62 - (x - 2**62) <= 0)",
        "model.add(sum([2**53 * x] * 2048) <= 0)",
        "model.add(E.sum([2**53 * x] * 2048) <= 0)",
        "model.add(E.term(x, 2**62) <= E.term(x, -2**62))",
        "model.add(x - 2**62 >= 2**62 + 5)",
        "model.add_linear_constraint(x - 2**62, 2**62 + 5, 2**62 + 6)",
        "model.add_max_equality(x, (E.sum([2**53 * x] * 2048) for _ in 'a'))",
        "model.add_all_different([x, E.sum([x + 2**62] * 4)])",
    ],
)
def test_nothing_wraps(model_file, line):
    imports = "import numpy as np\nfrom ortools.sat.python.cp_model import LinearExpr as E"
    with pytest.raises(ipcount.InputError, match="line 6: a coefficient passes"):
        ipcount.load(model_file(f"x = model.cells(1)[0]\n{line}", after=imports))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("model.add(x[0] * Fraction(5, 2) <= 5)", "5/2 is not an integer"),
        ("model.add(x[0] >= np.float32(2.5))", "2.5 is not an integer"),
        ("model.add_linear_constraint(x[0], Fraction(1, 2), 3)", "1/2 is not an integer"),
        ("[model.add(c) for c in x == x[::-1]]", "compare their entries"),
    ],
)
def test_nothing_is_truncated(model_file, line, message):
    imports = "import numpy as np\nfrom fractions import Fraction"
    with pytest.raises(ipcount.InputError, match=message):
        ipcount.load(model_file(f"x = model.cells(2)\n{line}", after=imports))


def test_large_numbers_that_fit_and_long_sums(model_file):
    body = """
    x = model.cells(1)[0]
    model.add(x + 2**61 <= 2**62)
    model.add(sum([x] * 100_000) >= 100_000 * 2**40)
    """
    assert ipcount.load(model_file(body)).count() == 2**61 - 2**40 + 1


def test_other_threads_keep_the_original_operators():
    x, seen = cp_model.CpModel().new_int_var(0, 1, "x"), []
    original = vars(cp_model.LinearExpr)["__mul__"]

    def look():
        seen.extend([x.__mul__.__func__, (x + x).__add__.__func__, str(2**30 * (2**30 * x))])

    look()
    with exact_arithmetic():
        other = threading.Thread(target=look)
        other.start()
        other.join()
        assert x.__mul__.__func__ is not seen[0]
    assert seen[:3] == seen[3:]
    assert vars(cp_model.LinearExpr)["__mul__"] is original
