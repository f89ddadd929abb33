"""Adds runs of one dense layer to runs of the next, modulo a prime."""

from ipcount.kernels.arrays import Int64x1, Int64x2
from ipcount.kernels.compiler import entry


@entry
def add_runs(runs: Int64x2, source: Int64x1, target: Int64x1, prime: int) -> None:
    """A run is its start in the target, its length, and its start in the source or -1 for 0s."""
    for start, length, origin in runs:
        into = target[start : start + length]
        if origin < 0:
            for k in range(length):
                into[k] = 0
        else:
            added = source[origin : origin + length]
            for k in range(length):
                excess = into[k] + added[k] - prime
                into[k] = excess + (prime & excess >> 63)
