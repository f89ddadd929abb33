"""Sums the cones of each chamber, by Brion's theorem, with the parameters u left open.

A basis with determinant D has D characters. Each has roots of unity ζ_j on the tight facets, and χ
on the parameters. With a generic linear form that is Σ c_j ξ_j + v(u) in the basis, it adds

    χ(u) / D · [ε^0] exp(ε v(u)) / Π (1 - ζ_j exp(ε c_j)).

That is found modulo primes, for all characters at once, and lifted within a proven bound.
"""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from ipcount.errors import TooLargeError
from ipcount.geometry.characters import characters_of
from ipcount.geometry.vectors import Vector, exact_array, matrix_of, pairings, vectors_of, widened
from ipcount.kernels.lanes import Array
from ipcount.kernels.primes import Lifter, primes_covering, root_of_unity
from ipcount.limits import MAX_CHARACTERS, MAX_COEFFICIENTS, MAX_WAVE
from ipcount.runtime.pace import Work
from ipcount.runtime.runner import Runner
from ipcount.runtime.tasks import Outcome
from ipcount.runtime.workers import Workers
from ipcount.symbols.lattice import Lattice
from ipcount.symbols.tableaux import Tableaux
from ipcount.symbols.waves import DividedPowers, QuasiPolynomial, Tabulated, Wave
from ipcount.turns import ticking

_COST_BITS = 24
_WORD_PRIME_BITS, _WORD_ORDER = 31, 2**21  # beyond that order of roots, primes need big integers
_AT_ONCE = 2**17  # entries
_PRODUCT = Work(steps=0.03)  # of two entries of arrays, modulo a prime


class _Group(NamedTuple):
    """The characters that agree on the parameters: a unit times a wave."""

    wave: Wave
    unit: int
    members: Array


class ChamberSums:
    """`places` has the lattice's coordinate for each parameter, and `chambers` each one's bases."""

    def __init__(
        self,
        bases: Tableaux,
        chambers: Sequence[Array],
        places: list[int],
        lattice: Lattice,
        name: object,
    ) -> None:
        self.name = name  # of the family and its chambers, for a checkpoint
        used = np.unique(np.concatenate(chambers))
        self._incidence = np.zeros((len(chambers), len(used)), dtype=np.int8)
        for row, chamber in zip(self._incidence, chambers, strict=True):
            row[np.searchsorted(used, chamber)] = 1
        self._d = d = bases.tight.shape[1]
        rank, self._lattice = bases.entries.shape[2] - 1, lattice
        generators, determinants = bases.entries[used, -rank:, :-1], bases.determinants[used]
        if sum(determinants.tolist()) > MAX_CHARACTERS:
            raise _too_periodic()
        self._determinants = determinants.astype(np.int64)
        self._owners, angles = characters_of(generators, self._determinants)
        moduli = self._determinants[self._owners, None]
        orders = moduli[:, 0] // np.gcd.reduce(np.hstack([angles, moduli]), axis=1)
        self._order = order = math.lcm(*np.unique(orders).tolist())
        turns = widened(angles, order * int(moduli.max())) * order // moduli
        self._turns, places_of_turns = np.unique(turns[:, : d + 1], return_inverse=True)
        self._roots = places_of_turns.reshape(len(turns), d + 1)  # the last is that of the level
        self._poles = (turns[:, :d] == 0).sum(axis=1)
        self._groups = list(self._grouped(turns[:, d + 1 :], places[1:]))
        forms, divisor = lattice.inverse
        self._symbols = [j for j in range(1, len(forms[0])) if any(forms[k][j] for k in places)]
        self._degrees = {group.wave: 0 for group in self._groups}
        for wave, _, members in self._groups:
            self._degrees[wave] = max(self._degrees[wave], int(self._poles[members].max()))
        self.coefficients = len(chambers) * sum(w.modulus * self._width(w) for w in self._degrees)
        if self.coefficients > MAX_COEFFICIENTS:
            raise TooLargeError(f"the formula has over {MAX_COEFFICIENTS:,} coefficients")
        # On each class modulo the period, the formula is a polynomial with integer values.
        period = order // math.gcd(order, *np.unique(turns[:, d:]).tolist())
        self._denominator = (
            math.factorial(d) * (period * divisor) ** d * period ** (len(places) - 1)
        )
        to_symbols = [[forms[k][j] for k in places] for j in (0, *self._symbols)]
        self._choose_form(generators, matrix_of(to_symbols, len(places)), divisor)
        self._monomials = _Monomials(len(self._symbols), d)

    @property
    def work(self) -> Work:
        entries = sum(len(members) * self._width(wave) for wave, _, members in self._groups)
        products = entries * (3 + len(self._incidence) / 100) + 4 * len(self._owners) * self._d**2
        slowness = 1 if self._order < _WORD_ORDER else 20
        return _PRODUCT * (slowness * products * len(self._primes)) + Work(
            steps=8 * self.coefficients
        )

    def formulas(self, runner: Runner, workers: Workers) -> list[QuasiPolynomial]:
        """Return the formula of each chamber. The sum modulo each prime is a task."""
        sums = workers.results(self, self._primes, self.work.rough, runner)
        residues = [list(map(exact_array, by_wave)) for by_wave in sums]
        count = len(self._incidence)
        size = max(1, _AT_ONCE * count // max(1, self.coefficients))
        tasks = [
            [[table[:, k : k + size] for table in by_wave] for by_wave in residues]
            for k in range(0, count, size)
        ]
        job = _LiftJob(self._primes, self._bound)
        exponents = np.zeros((len(self._monomials.exponents), len(self._lattice.basis[0])), int)
        exponents[:, self._symbols] = self._monomials.exponents
        monomials = DividedPowers(vectors_of(exponents[:, 1:]), self._denominator)
        return [
            Tabulated(dict(zip(self._degrees, tables, strict=True)), monomials)
            for batch in workers.results(job, tasks, 2 * self.coefficients, runner.local())
            for tables in batch
        ]

    def __str__(self) -> str:
        return "summing the cones"

    def to_json(self) -> dict[str, Any]:
        """Return what fixes the sum, whichever bases stand for it and in whichever order."""
        return {"sum": self.name, "denominator": self._denominator, "waves": list(self._degrees)}

    def run(self, task: int, stop: Event) -> Outcome:
        """Return each wave's coefficients modulo a prime, by residue, chamber and monomial."""
        return Outcome(list(self._modulo(task).values()))

    def _width(self, wave: Wave) -> int:
        """Return the number of monomials that a wave can have."""
        return math.comb(self._degrees[wave] + len(self._symbols), len(self._symbols))

    def _grouped(self, turns: Array, places: list[int]) -> Iterator[_Group]:
        digits = matrix_of([[self._order**j for j in range(len(places))]], len(places))
        keys = pairings(turns, digits)[:, 0]
        ordered = np.argsort(keys, kind="stable")
        for members in ticking(np.split(ordered, np.flatnonzero(np.diff(keys[ordered])) + 1)):
            angles = turns[members[0]].tolist()
            common = math.gcd(self._order, *angles)
            if (modulus := self._order // common) > MAX_WAVE:
                raise _too_periodic()
            units = (a for a in range(1, modulus + 1) if math.gcd(a, modulus) == 1)
            least, unit = min(([a * b // common % modulus for b in angles], a) for a in units)
            placed = dict(zip(places, least, strict=True))
            form = tuple(placed.get(j, 0) for j in range(len(self._lattice.basis)))
            yield _Group(Wave(modulus, form), pow(unit, -1, modulus), members)

    def _choose_form(self, generators: Array, to_symbols: Array, divisor: int) -> None:
        """Draw a linear form that vanishes on no edge, and primes that cover its bound."""
        chance, (count, rank, _), d = random.Random(0), generators.shape, self._d
        columns = generators.transpose(0, 2, 1).reshape(-1, rank)
        bits = _WORD_PRIME_BITS if self._order < _WORD_ORDER else self._order.bit_length() + 24
        while True:
            form = matrix_of([[chance.randrange(2**_COST_BITS) for _ in range(rank)]], rank)
            costs = pairings(columns, form).reshape(count, rank)
            self._edges = pairings(costs[:, :d].reshape(-1, 1), matrix_of([[divisor]], 1)).reshape(
                count, d
            )
            self._vertices = pairings(costs[:, d:], to_symbols)
            if self._edges.all():
                self._bound = self._denominator << self._bits_of_a_coefficient()
                self._primes = primes_covering(self._bound, max(2, self._order), bits=bits)
                if all((widened(self._edges, p) % p).all() for p in self._primes):
                    return

    def _bits_of_a_coefficient(self) -> int:
        """By Cauchy's estimate on |ε| = 1 / (D max |c|), where each factor is below 4 / |ε c|."""
        edges, d = _logarithms(self._edges), self._d
        radius = -np.log2(self._determinants) - edges.max(axis=1, initial=0)
        factors = (2 - radius[:, None] - edges).sum(axis=1)
        powers = d * np.maximum(0, radius + _logarithms(self._vertices).max(axis=1))
        return math.ceil((factors + powers).max() + math.log2((d + 1) * len(edges))) + 1

    def _modulo(self, prime: int) -> dict[Wave, Array]:
        kind = np.int64 if prime.bit_length() <= _WORD_PRIME_BITS else object
        root = root_of_unity(self._order, prime)
        edges, vertices = (
            (widened(costs, prime) % prime).astype(kind) for costs in (self._edges, self._vertices)
        )
        factors = _Factors(
            [pow(root, k, prime) for k in self._turns.tolist()], self._d, prime, kind
        )
        step, parts = max(1, _AT_ONCE // (self._d + 1)), []
        for part in (slice(k, k + step) for k in ticking(range(0, len(self._owners), step))):
            owners = self._owners[part]
            parts.append(
                factors.series(
                    self._roots[part],
                    edges[owners],
                    vertices[owners, 0],
                    self._determinants[owners],
                )
            )
        series = np.concatenate(parts) * (self._denominator % prime) % prime
        found = dict[Wave, Array]()
        for wave, unit, members in self._groups:
            modulus, width = wave.modulus, self._width(wave)
            total = np.zeros((len(self._incidence), width), dtype=kind)
            step = max(64, _AT_ONCE // width)
            for batch in (members[k : k + step] for k in ticking(range(0, len(members), step))):
                owners = self._owners[batch]
                values = self._monomials.values(vertices[owners, 1:], series[batch], width, prime)
                total += pairings(self._incidence[:, owners], values) % prime
            turn = pow(root, self._order // modulus * unit, prime)
            phases = np.array([pow(turn, r, prime) for r in range(modulus)], dtype=kind)
            found[wave] = (found.get(wave, 0) + phases[:, None, None] * (total % prime)) % prime
        return found


@dataclass(frozen=True)
class _LiftJob:
    """A task has the residues of some chambers, by prime and wave. Its value has their integers."""

    primes: list[int]
    bound: int

    def __str__(self) -> str:
        return "lifting the coefficients"

    def run(self, task: Any, stop: Event) -> Outcome:
        lifter = Lifter(self.primes)
        waves = [lifter.lift_all(tables, self.bound) for tables in zip(*task, strict=True)]
        return Outcome(
            [[table[:, k].tolist() for table in waves] for k in range(waves[0].shape[1])]
        )


class _Factors:
    """The series of 1 / (1 - ζ e^x) for some roots ζ, by x times the slope of its logarithm."""

    def __init__(self, roots: list[int], d: int, prime: int, kind: type) -> None:
        self._prime = prime
        self._roots: Array = np.array(roots, dtype=kind)
        self._inverses = [pow(n, -1, prime) if n else 0 for n in range(d + 2)]
        # w = 1 / (1 - ζ e^x) satisfies w' = w² - w, and its logarithm's slope is w - 1.
        w: list[Array] = [
            np.array([pow(1 - z, -1, prime) if z != 1 else 0 for z in roots], dtype=kind)
        ]
        for n in range(d - 1):
            square = sum(w[i] * w[n - i] % prime for i in range(n + 1))
            w.append((square - w[n]) % prime * self._inverses[n + 1] % prime)
        self._slopes = []
        for n in range(1, d + 1):
            todd = -fmpq.bernoulli(n) / math.factorial(n)
            at_one = int(todd.p) * pow(int(todd.q), -1, prime) % prime
            self._slopes.append((np.where(self._roots == 1, at_one, w[n - 1]) - (n == 1)) % prime)

    def series(self, roots: Array, edges: Array, constants: Array, determinants: Array) -> Array:
        """Return for each character the coefficients of 1, 1/ε, 1/ε² and so on."""
        prime, d = self._prime, edges.shape[1]
        roots, edges = np.ascontiguousarray(roots.T), np.ascontiguousarray(edges.T)
        values = self._roots[roots]
        below = determinants.astype(edges.dtype)
        for factor in np.where(values[:d] == 1, prime - edges, prime + 1 - values[:d]):
            below = below * factor % prime
        sums, powers, terms = [], edges, [values[d] * _inverted(below, prime) % prime]
        for n, slopes in enumerate(self._slopes, start=1):
            total = (slopes[roots[:d]] * powers % prime).sum(axis=0)
            sums.append((total + constants if n == 1 else total) % prime)
            total = sum(a * b % prime for a, b in zip(sums, reversed(terms), strict=True))
            terms.append(total % prime * self._inverses[n] % prime)
            powers = powers * edges % prime
        wanted = (values[:d] == 1).sum(axis=0)[:, None] - np.arange(d + 1)
        return np.take_along_axis(np.array(terms).T, wanted, axis=1) * (wanted >= 0)


class _Monomials:
    """By rising degree. Each is an earlier one times a symbol."""

    def __init__(self, symbols: int, degree: int) -> None:
        self.exponents: list[Vector] = [(0,) * symbols]
        self._layers, last = list[tuple[list[int], list[int]]](), [0]
        for _ in ticking(range(degree if symbols else 0)):
            pairs = [(k, j) for k, first in enumerate(last) for j in range(first, symbols)]
            earlier = self.exponents[-len(last) :]
            self.exponents += [
                (*earlier[k][:j], earlier[k][j] + 1, *earlier[k][j + 1 :]) for k, j in pairs
            ]
            last = [j for _, j in pairs]
            self._layers.append(([k for k, _ in pairs], last))

    def values(self, vertices: Array, series: Array, width: int, prime: int) -> Array:
        """Return the first monomials at each vertex, times its series' term of that degree."""
        found, powers = [series[:, :1].T], np.ones((1, len(series)), dtype=series.dtype)
        for degree, (parents, symbols) in enumerate(self._layers, start=1):
            if sum(map(len, found)) == width:
                break
            powers = powers[parents] * vertices.T[symbols] % prime
            found.append(powers * series[:, degree] % prime)
        return np.concatenate(found)


def _inverted(values: Array, prime: int) -> Array:
    """Invert by pairs, which takes three products for each."""
    if len(values) < 32:
        return np.array([pow(value, -1, prime) for value in values.tolist()], dtype=values.dtype)
    half = len(values) // 2
    left, right = values[:half], values[half : 2 * half]
    both = _inverted(np.append(left * right % prime, values[2 * half :]), prime)
    return np.concatenate([both[:half] * right % prime, both[:half] * left % prime, both[half:]])


def _logarithms(numbers: Array) -> Array:
    sizes = np.maximum(abs(numbers), 1)
    return (
        np.log2(sizes)
        if sizes.dtype != object
        else np.frompyfunc(math.log2, 1, 1)(sizes).astype(float)
    )


def _too_periodic() -> TooLargeError:
    return TooLargeError(
        f"the coefficients make periods of over {MAX_WAVE:,}, or too many of them, for a formula "
        "in symbols. `count` with --at still serves the model"
    )
