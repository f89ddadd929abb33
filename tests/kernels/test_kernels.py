"""Modular arithmetic, and the compile cache."""

import itertools
import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import QUICK_TO_COMPILE, published_polynomial, run_process

from ipcount.errors import CheckError
from ipcount.kernels import compiler
from ipcount.kernels.lanes import LANES, WIDE_TERMS, folded, load, mul, store, widened, with_product
from ipcount.kernels.primes import Lifter, primes_covering

PRIME = primes_covering(1, 720720)[0]
residues = st.lists(st.integers(-PRIME, PRIME), min_size=2 * LANES, max_size=2 * LANES)


def multiply_rows(rows, prime):
    store(rows, 0, mul(load(rows, 0), load(rows, 1), (float(prime), 1 / prime)))


@pytest.mark.parametrize("multiply", [multiply_rows, compiler.jit(multiply_rows)])
@given(values=residues)
def test_products_are_exact_and_reduced(multiply, values):
    rows = np.array(values, dtype=np.float64).reshape(2, LANES)
    multiply(rows, PRIME)
    for product, a, b in zip(map(int, rows[0]), values[:LANES], values[LANES:], strict=True):
        assert (product - a * b) % PRIME == 0
        assert abs(product) <= PRIME


def sum_of_products(rows, prime):
    field, wide = (float(prime), 1 / prime), widened(load(rows, 0))
    for k in range(WIDE_TERMS):
        wide = with_product(wide, load(rows, 2 * k + 1), load(rows, 2 * k + 2), field)
    store(rows, 0, folded(wide, field))


@pytest.mark.parametrize("prime", [2**50 - 27, PRIME, 2**49 + 69])
@pytest.mark.parametrize("add", [sum_of_products, compiler.jit(sum_of_products)])
def test_wide_sums_are_exact_at_their_limits(add, prime):
    chance, half = np.random.default_rng(0), prime // 2 + 2
    for spread, sign in itertools.product([2, 2**20, prime], [1, -1]):
        rows = half - chance.integers(spread, size=(2 * WIDE_TERMS + 1, LANES)).astype(object)
        rows[1::2] *= sign
        floats = rows.astype(float)
        add(floats, prime)
        exact = rows[0] + (rows[1::2] * rows[2::2]).sum(axis=0)
        assert not ((floats[0].astype(np.int64).astype(object) - exact) % prime).any()
        assert abs(floats[0]).max() <= half


def test_lift_catches_a_corrupt_residue():
    bound, value = 10**40, -(10**39) - 7
    primes = primes_covering(bound, 12)
    residues = [value % p for p in primes]
    assert Lifter(primes).lift(residues, bound) == value
    with pytest.raises(CheckError, match="integrality"):
        Lifter(primes).lift([residues[0] + 1, *residues[1:]], bound)


def test_small_cases_never_compile(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    for line in (
        "formula magic -n 4",
        "count magic -n 4 -t 12",
        "polytope symmetric -n 5",
        "formula semimagic -n 4",
    ):
        result = run_process(*line.split(), env=environment)
        assert (result.status, "compiling" in result.err) == (0, False), line


@pytest.mark.parametrize(
    "line",
    [
        QUICK_TO_COMPILE,
        pytest.param("count semimagic -n 6 -t 16 --engine transfer", marks=pytest.mark.slow),
        pytest.param("count semimagic -n 6 -t 16 --engine cones", marks=pytest.mark.slow),
    ],
)
def test_first_compile_is_announced_cached_and_right_on_a_generic_cpu(tmp_path, line):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_CPU_NAME": "generic"}
    first, second = (run_process(*line.split(), env=environment) for _ in range(2))
    assert ("compiling" in first.err, "compiling" in second.err) == (True, False)
    n, t = map(int, line.split()[3:6:2])
    assert int(first.out) == int(second.out) == published_polynomial(n, t)


def test_kernels_run_where_no_cache_is_writable(tmp_path):
    (tmp_path / "file").touch()
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache")}
    result = run_process(*QUICK_TO_COMPILE.split(), env=environment)
    assert int(result.out) == published_polynomial(8, 30)
    assert "No cache folder" in result.err
