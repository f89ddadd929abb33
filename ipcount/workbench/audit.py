"""Recomputes each claim of the paper."""

import functools
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

from sympy import expand, expand_func, sympify

from ipcount.api.formula import Formula
from ipcount.api.loading import load
from ipcount.ehrhart.record import series_of
from ipcount.notes import without_notes
from ipcount.numerals import listing
from ipcount.workbench import paper

OK, ERRATUM, UNDECIDED, WRONG = "ok", "erratum", "open", "WRONG"
_DEGREE_ORDERS = range(3, 13)
_HYPERCUBES = [(n, d) for d in (3, 4) for n in range(2, 6)]
_FORMULA_ORDERS = {"H": range(2, 7), "M": range(3, 7), "S": range(3, 9), "P": range(2, 7)}
_WITNESS_ORDERS = {"M": (7, 8), "S": (9,), "P": (7, 9)}
_FORMULA_HYPERCUBES = [(2, 3), (2, 4), (3, 3)]


class Verdict(NamedTuple):
    status: str
    claim: str
    printed: str
    found: str


def audit(jobs: int | None = None) -> Iterator[Verdict]:
    auditor = Auditor(jobs)
    with without_notes():
        yield from auditor.formulas()
        yield from auditor.theorems()
        yield from auditor.hypercubes()
        yield from auditor.vertices()
        yield from auditor.traditional()
        yield from auditor.conjectures()


def _compared(claim: str, printed: object, found: object) -> Verdict:
    status = OK if printed == found else ERRATUM if paper.ERRATA.get(claim) == str(found) else WRONG
    return Verdict(status, claim, str(printed), str(found))


def _holds(claim: str, printed: str, holds: bool, found: str) -> Verdict:
    return Verdict(OK if holds else WRONG, claim, printed, found)


def _value(expression: str, **values: int) -> int:
    return int(sympify(expression).subs(values))


def _reciprocity_sign(f: Formula, n: int) -> int | None:
    """The sign in f(-n-t) = ±f(t), or None if neither holds.

    Both sides satisfy the recurrence of the series' denominator, so its length many t decide.
    """
    series = series_of(f.to_json())
    ts = range(series.denominator.degree())
    values, mirrored = series.values(ts), series.values(-n - t for t in ts)
    return next((sign for sign in (1, -1) if mirrored == [sign * v for v in values]), None)


class Auditor:
    def __init__(self, jobs: int | None) -> None:
        self._jobs = jobs
        self._formula = functools.cache(self._find_formula)

    def formulas(self) -> Iterator[Verdict]:
        for letter, constituents in paper.ORDER_TWO.items():
            yield self._constituents(f"{letter}_2", letter, 2, constituents)
        for letter, constituents in paper.MACMAHON.items():
            yield self._constituents(f"MacMahon's {letter}_3", letter, 3, constituents)
        for (letter, n), constituents in paper.QUASI_POLYNOMIALS.items():
            yield self._constituents(f"{letter}_{n}", letter, n, constituents)

    def theorems(self) -> Iterator[Verdict]:
        for letter, model in paper.MODELS.items():
            theorem, rule = f"Theorem {1 if letter == 'H' else 2}", paper.DEGREES[letter]
            dimension = load(model, n=2).polytope().dimension
            yield _compared(f"{theorem}, degree of {letter}_2", _value(rule, n=2), dimension)
            yield _compared(
                f"{theorem}, degree {rule} of {letter}_n for n = {listing(_DEGREE_ORDERS)}",
                [_value(rule, n=n) for n in _DEGREE_ORDERS],
                [load(model, n=n).polytope().dimension for n in _DEGREE_ORDERS],
            )
            for n in sorted({2, *_FORMULA_ORDERS[letter]}):
                exponent = _value(paper.SIGN_EXPONENTS[letter], n=n)
                yield from self._reciprocity(
                    theorem, f"{letter}_{n}", self._formula(model, n), n, exponent
                )
        periods = [self._formula("semimagic", n).period for n in _FORMULA_ORDERS["H"]]
        claim = f"Theorem 1, H_n for n = {listing(_FORMULA_ORDERS['H'])}"
        yield _holds(claim, "a polynomial", set(periods) == {1}, f"periods {periods}")

    def hypercubes(self) -> Iterator[Verdict]:
        for n, d in _HYPERCUBES:
            found = load("hypercube", n=n, d=d).polytope().dimension
            yield _compared(
                f"Theorem 3, degree of H_{n}^{d}", _value(paper.HYPERCUBE_DEGREE, n=n, d=d), found
            )
        for n, d in _FORMULA_HYPERCUBES:
            exponent = _value(paper.HYPERCUBE_SIGN_EXPONENT, n=n)
            yield from self._reciprocity(
                "Theorem 3", f"H_{n}^{d}", self._formula("hypercube", n, d), n, exponent
            )

    def vertices(self) -> Iterator[Verdict]:
        for (letter, n), printed in paper.VERTICES.items():
            polytope = load(paper.MODELS[letter], n=n).polytope(jobs=self._jobs)
            found = (polytope.vertex_count, polytope.period_bound)
            yield _compared(
                f"Vertices of {letter}_{n} and the lcm of their denominators", printed, found
            )
        triangle = [3 * i + j for i, j in combinations_with_replacement(range(3), 2)]
        vertices = load("symmetric", n=3).polytope().vertices()
        shown = sorted(f"({', '.join(str(vertex[k]) for k in triangle)})" for vertex in vertices)
        yield _compared(
            "The vertices of S_3", " and ".join(sorted(paper.S3_VERTICES)), " and ".join(shown)
        )

    def traditional(self) -> Iterator[Verdict]:
        found = load("traditional", n=4).count(up_to_symmetry=True, jobs=self._jobs)
        yield _compared(
            "Traditional 4x4 squares, up to symmetry", paper.TRADITIONAL_ORDER_FOUR, found
        )

    def conjectures(self) -> Iterator[Verdict]:
        cases = {
            f"Conjecture 1, {letter}_{n}": (paper.MODELS[letter], n)
            for letter in "MSP"
            for n in _FORMULA_ORDERS[letter]
            if n >= 5
        }
        for claim, case in {**cases, "Conjecture 2, H_3^3": ("hypercube", 3, 3)}.items():
            period = self._formula(*case).period
            yield _holds(claim, "not a polynomial", period > 1, f"period {period}")
        further = {
            f"Conjecture 1, {letter}_{n}": load(paper.MODELS[letter], n=n)
            for letter, orders in _WITNESS_ORDERS.items()
            for n in orders
        }
        for claim, problem in {**further, "Conjecture 2, H_7^3": load("hypercube", n=7)}.items():
            found = problem.period(jobs=self._jobs)
            status = WRONG if found.exact == 1 else OK if found.multiple_of > 1 else UNDECIDED
            verdict = f"a period that {found.multiple_of} divides"
            yield Verdict(status, claim, "not a polynomial", verdict)

    def _find_formula(self, model: str, n: int, d: int | None = None) -> Formula:
        """By the cone engine, which unlike interpolation does not assume the claimed symmetry."""
        problem = load(model, n=n) if d is None else load(model, n=n, d=d)
        return problem.formula(engine="cones", jobs=self._jobs)

    def _constituents(self, claim: str, letter: str, n: int, printed: Sequence[str]) -> Verdict:
        f = self._formula(paper.MODELS[letter], n)
        found: list[Any] = [f.constituent(r) for r in range(f.period)]
        verdict = _compared(claim, " | ".join(printed), " | ".join(map(str, found)))
        equal = [expand(expand_func(sympify(text))) for text in printed] == found
        return verdict._replace(status=OK) if equal else verdict

    def _reciprocity(
        self, theorem: str, name: str, f: Formula, n: int, exponent: int
    ) -> Iterator[Verdict]:
        claim = f"{theorem}, sign in the reciprocity of {name}"
        yield _compared(claim, (-1) ** exponent, _reciprocity_sign(f, n))
        zeros = range(1 - n, 0)
        yield _compared(
            f"{theorem}, {name} at t = {listing(zeros)}", [0] * len(zeros), list(map(f, zeros))
        )
