"""Each method of the Fourier engine on its own, against a dynamic program over the rows."""

import functools
import itertools
import math
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from ipcount.engines.fourier import count_tables, medians, repeats
from ipcount.engines.fourier.medians import ByMedians
from ipcount.engines.fourier.repeats import ByRepeats
from ipcount.runtime.runner import Runner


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
