"""Comparisons and random numbers on the vectors of lanes.py, for lanes that go their own ways.

These numpy definitions serve uncompiled kernels; choices_llvm.py has the same operations as SIMD
instructions. A random number is SplitMix64's output for a counter, so it needs no state, and does
not depend on the number of lanes.
"""

import numpy as np

from ipcount.kernels.lanes import LANES, Lanes

INCREMENT = 0x9E3779B97F4A7C15
MIXING = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))  # shifts and multipliers
FLAGS, NO_FLAGS = 61, 2.0  # so many low bits of this number can be set, and it stays ordinary


def if_less(left: Lanes, right: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(left < right, then, otherwise)


def if_equal(left: Lanes, right: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(left == right, then, otherwise)


def if_flagged(flags: Lanes, bit: int, value: Lanes) -> Lanes:
    """Return the value in the lanes whose flags have the bit, and 0 in the others."""
    return np.where(flags.view(np.int64) >> int(bit) & 1, value, 0.0)


def uniforms(counter: int) -> Lanes:
    """Return the random numbers from this counter on. They are the odd multiples of 2^-53."""
    bits = (np.arange(LANES, dtype=np.uint64) + np.uint64(counter)) * np.uint64(INCREMENT)
    for shift, multiplier in MIXING:
        bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(multiplier)
    return ((bits >> np.uint64(12)) + 0.5) * 2.0**-52


def uniform(counter: int) -> float:
    """Return the first of `uniforms`."""
    return float(uniforms(counter)[0])
