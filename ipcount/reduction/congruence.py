"""A symmetry of prime order p moves solutions in sets of p, so modulo p only the fixed ones count.

The fixed solutions are a smaller statement, whose own symmetries of order p serve in turn.
"""

from typing import NamedTuple

from ipcount.instance import Instance
from ipcount.statement import Statement
from ipcount.statement.linear import Affine, LinearSystem, T
from ipcount.symmetry.elements import element_of_order
from ipcount.symmetry.group import Permutation, cycles_of

Cycles = tuple[tuple[str, ...], ...]  # of variables' names


class Congruent(NamedTuple):
    """Each generator acts on what those before it fix, where a cycle goes by its first name."""

    generators: tuple[Cycles, ...]
    instance: Instance


def congruent(instance: Instance, prime: int) -> Congruent:
    """A small statement whose count at every t is this one's, modulo the prime."""
    generators = []
    while g := element_of_order(instance.group, prime):
        names = instance.system.names
        generators.append(tuple(tuple(names[j] for j in cycle) for cycle in cycles_of(g)))
        instance = Instance(_merged(instance.statement, g))
    return Congruent(tuple(generators), instance)


def _merged(statement: Statement, g: Permutation) -> Statement:
    """With one variable for each cycle."""
    first = {j: cycle[0] for cycle in cycles_of(g) for j in cycle}
    kept = {j: k for k, j in enumerate(j for j in range(len(g)) if first.get(j, j) == j)}
    images = [*(Affine.of(kept[first.get(j, j)]) for j in range(len(g))), Affine.of(T)]
    rows = (row.substituted(images.__getitem__)._replace(label="") for row in statement.system.rows)
    constraints = (c.substituted(images.__getitem__) for c in statement.constraints)
    system = LinearSystem(
        tuple(statement.system.names[j] for j in kept), tuple(dict.fromkeys(rows))
    )
    return Statement(statement.name, system, constraints=tuple(dict.fromkeys(constraints)))
