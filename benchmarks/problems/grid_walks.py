"""Directed Hamiltonian cycles of the n x n grid, or its self-avoiding paths across."""

import itertools
import random

from ipcount import Model


def build(model: Model, n: int, paths: bool = False, shuffled: bool = False) -> None:
    last = n * n - 1
    edges = [(v, v + 1) for v in range(last) if (v + 1) % n] + [
        (v, v + n) for v in range(last + 1 - n)
    ]
    arcs = sorted(itertools.chain(edges, ((b, a) for a, b in edges)))
    arcs += [(v, v) for v in range(1, last)] * paths
    if shuffled:
        random.Random(0).shuffle(arcs)
    closing = [(last, 0, True)] * paths
    model.add_circuit([(a, b, model.new_bool_var(f"e{a},{b}")) for a, b in arcs] + closing)
