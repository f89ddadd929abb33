"""Sets of integer rows, against Python's own sets."""

import pickle

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ipcount.geometry.rows import GrowingRows

ROWS = st.lists(st.tuples(*[st.integers(-2, 2)] * 3), max_size=40)


def array(rows):
    return np.array(rows, dtype=np.int32).reshape(-1, 3)


@given(batches=st.lists(ROWS, max_size=6), others=ROWS)
def test_a_growing_set_keeps_each_row_once_and_in_order(batches, others):
    growing, expected, snapshots = GrowingRows(array([])), {}, []
    for batch in batches:
        growing.add(array(batch))
        expected |= dict.fromkeys(batch)
        snapshots.append((growing.rows, list(expected)))
    assert all(np.array_equal(rows, array(then)) for rows, then in snapshots)
    for copy in (growing, pickle.loads(pickle.dumps(growing))):
        assert len(copy) == len(expected)
        assert copy.lacks(array(others)).tolist() == [row not in expected for row in others]
