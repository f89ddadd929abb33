"""Each method of the Fourier engine on its own, against a dynamic program over the rows."""

import functools
import itertools
import math
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from support import problem_of, published_counts

import ipcount
from ipcount.engines.fourier import count_tables, diagonals, medians, repeats
from ipcount.engines.fourier.diagonals import ByDiagonals
from ipcount.engines.fourier.medians import ByMedians
from ipcount.engines.fourier.repeats import ByRepeats
from ipcount.runtime.runner import Runner
from ipcount.statement.linear import Row


def tables(rows, columns, row_sum, column_sum):
    @functools.cache
    def ways(left):
        if not any(left):
            return 1
        heads = itertools.product(*(range(min(most, row_sum) + 1) for most in left[:-1]))
        lines = ((*head, row_sum - sum(head)) for head in heads)
        fitting = (line for line in lines if 0 <= line[-1] <= left[-1])
        return sum(ways(tuple(sorted(np.subtract(left, line).tolist()))) for line in fitting)

    return ways((column_sum,) * columns)


def count_by(method, fast):
    return count_tables([method], fast, Runner())[0]


@given(rows=st.integers(1, 5), columns=st.integers(1, 5), scale=st.integers(0, 5))
@example(rows=2, columns=6, scale=3)  # the row sum passes the order more than once
def test_every_order_of_every_method(rows, columns, scale):
    common = math.gcd(rows, columns)
    scale = min(scale, 9 * common // max(rows, columns))
    sizes = (rows, columns, scale * columns // common, scale * rows // common)
    expected = tables(*sizes)
    for method in (*ByMedians.of(*sizes), *ByRepeats.of(*sizes)):
        assert count_by(method, fast=True) == expected
        assert method.products > 3e5 or count_by(method, fast=False) == expected


@pytest.mark.parametrize("sizes", [(7, 7, 13, 13), (8, 8, 17, 17), (4, 8, 24, 12), (9, 9, 6, 6)])
@pytest.mark.parametrize("pieces", [3, 40, 700])
def test_the_methods_agree_however_they_are_cut(sizes, pieces):
    counts = set()
    for module, method in ((medians, ByMedians.of(*sizes)[0]), (repeats, ByRepeats.of(*sizes)[0])):
        call = method.products / pieces
        with patch.multiple(module, PRODUCTS_PER_CALL=call, PRODUCTS_PER_TASK=4 * call):
            counts.add(count_by(method, fast=True))
    assert len(counts) == 1


@pytest.mark.parametrize("sizes", [(3, 6, 12, 6), (2, 7, 14, 4), (3, 9, 21, 7), (6, 6, 11, 11)])
def test_moments_in_every_layer_that_can_have_them(sizes):
    method = replace(ByRepeats.of(*sizes)[0], moments="always")
    assert sum(cost.monomials > 0 for cost in method._costs.values()) >= 3
    expected = count_by(ByMedians.of(*sizes)[0], fast=True)
    assert count_by(method, fast=True) == expected
    assert sizes[0] > 2 or count_by(method, fast=False) == expected == tables(*sizes)


@given(rows=st.integers(2, 8), columns=st.integers(6, 9), scale=st.integers(1, 30))
@example(rows=9, columns=9, scale=30)
def test_moments_agree_with_the_tree(rows, columns, scale):
    common = math.gcd(rows, columns)
    scale = min(scale, max(1, 30 * common // max(rows, columns)))
    for method in ByRepeats.of(rows, columns, scale * columns // common, scale * rows // common):
        assert count_by(method, fast=True) == count_by(replace(method, moments="never"), fast=True)


@pytest.mark.parametrize(("n", "most"), [(4, 12), (5, 9), (6, 6)])
@pytest.mark.parametrize("per_task", [1e5, 2e10])
def test_squares_with_diagonals(monkeypatch, n, most, per_task):
    monkeypatch.setattr(diagonals, "PRODUCTS_PER_TASK", per_task)
    monkeypatch.setattr(diagonals, "PRODUCTS_PER_CALL", per_task / 10)
    expected = published_counts(f"M{n}_values")
    assert [count_by(ByDiagonals.of(n, t), True) for t in range(most + 1)] == [
        expected[t] for t in range(most + 1)
    ]
    assert count_by(ByDiagonals.of(n, 2), fast=False) == expected[2]


@pytest.mark.parametrize("n", [7, 8, 9, 10, 11])
def test_larger_squares_agree_with_transfer(n):
    problem, t = ipcount.load("magic", n=n), 2 if n < 9 else 1
    assert problem.count(t, engine="fourier") == problem.count(t, engine="transfer")


@pytest.mark.parametrize(
    ("other", "served"),
    [
        ([5, 4, 3, 2, 1, 0], True),
        ([1, 0, 3, 2, 5, 4], True),
        ([1, 2, 0, 4, 5, 3], False),
        ([0, 1, 3, 2, 5, 4], False),
    ],
)
def test_diagonals_are_found_however_they_are_written(model_file, other, served):
    body = f"""
        import numpy as np
        x = np.array(model.cells(36))[np.random.default_rng(1).permutation(36)].reshape(6, 6)
        sums = [sum(line) for line in (*x, *x.T, x.diagonal(), x[range(6), {other}])]
        for one, next in zip(sums, sums[1:]):
            model.add(3 * one == 3 * next)
        model.add(sum(x.flat) == 12 * model.t)
        """
    problem = ipcount.load(model_file(body))
    if served:
        assert problem.count(2, engine="fourier") == published_counts("M6_values")[4]
    else:
        with pytest.raises(ipcount.IpcountError, match="not a table"):
            problem.count(2, engine="fourier")


@pytest.mark.parametrize("n", [5, 6, 7, 8, 12])
def test_diagonals_are_found_in_any_order_of_the_cells(n):
    for seed in range(60 if n < 8 else 5):
        x = np.random.default_rng(seed).permutation(n * n).reshape(n, n)
        lines = (*x, *x.T, x.diagonal(), x[::-1].diagonal())
        rows = [Row(tuple((j, 1) for j in sorted(line.tolist())), "==", 1) for line in lines]
        rows += [Row(((j, 1),), ">=") for j in range(n * n)]
        assert problem_of(n * n, rows).estimate(3, engine="fourier")[0].engine == "fourier"
