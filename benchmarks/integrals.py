"""Integrals of random polynomials of mixed degree over random polytopes, beside LattE's."""

import random
import re
import statistics
from fractions import Fraction

from benchmarks.comparison import LATTE_ENVIRONMENT
from benchmarks.measure import Bench, header, row
from ipcount import load
from ipcount.runtime.progress import stopwatch

_CASES = 100


def report(bench: Bench) -> None:
    """Time ipcount in a running Python, beside whole processes of LattE's `integrate`."""
    polytope, monomials = bench.folder / "polytope.latte", bench.folder / "monomials"
    times: dict[int, list[tuple[float, float]]] = {}
    for seed in range(_CASES):
        chance = random.Random(seed)
        d = chance.randint(2, 4)
        rows = _around_the_origin(chance, d)
        lines = [f"{len(rows)} {d + 1}", *(" ".join(map(str, entries)) for entries in rows)]
        polytope.write_text("\n".join(lines) + "\n")
        terms = [
            [chance.choice([-3, -1, 1, 2, 5]), [factors.count(j) for j in range(d)]]
            for degree in chance.sample(range(5), 3)
            for factors in [chance.choices(range(d), k=degree)]
        ]
        monomials.write_text(str(terms).replace(" ", "") + "\n")
        command = ["integrate", "--valuation=integrate", "--triangulate", "--redundancy-check=none"]
        peer = bench.once(
            [*command, f"--monomials={monomials}", str(polytope)], 600, LATTE_ENVIRONMENT
        )
        elapsed = stopwatch()
        ours = load(polytope).volume(weight=" + ".join(_monomial(*term) for term in terms))
        times.setdefault(d, []).append((elapsed(), peer.seconds))
        answer = re.search(r"Answer: (\S+)", (peer.output or "") + peer.errors)
        bench.agree(f"integral {seed}", ours, answer and Fraction(answer[1]))
    header("Dimension", "Integrals", "ipcount, median", "LattE, median")
    for d, pairs in sorted(times.items()):
        row(
            d,
            len(pairs),
            *(f"{statistics.median(side):.2g} s" for side in zip(*pairs, strict=True)),
        )


def _around_the_origin(chance: random.Random, d: int) -> list[list[int]]:
    """Return the rows of a simplex with rational vertices, and of a few cuts."""
    normals = [[chance.randint(1, 2) * (j == k) for j in range(d)] for k in range(d)]
    normals.append([-chance.randint(1, 3) for _ in range(d)])
    cuts = ([chance.randint(-3, 3) for _ in range(d)] for _ in range(chance.randint(0, 3)))
    return [[chance.randint(1, 5), *normal] for normal in (*normals, *filter(any, cuts))]


def _monomial(coefficient: object, powers: object) -> str:
    assert isinstance(powers, list)
    return "*".join([f"({coefficient})", *(f"x[{j}]^{k}" for j, k in enumerate(powers, start=1))])
