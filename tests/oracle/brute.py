"""The oracle. It lists a small model's solutions, and answers every question from that list.

It imports nothing of the package.
"""

import functools
import itertools
import math
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from oracle.specs import ONE, RELATIONS, generated, turns_of

_ALL_T = range(13)  # these stand for every t
_TAIL = {1: range(24, 72), 2: range(24, 72), 3: range(12, 42), 4: range(4, 21)}  # by variables
_SPARE, _MOST_POINTS = 6, 10**6


class NoAnswerError(Exception):
    """The question has no answer, so the package must refuse it."""


class UndecidedError(Exception):
    """The list is too short to tell."""


class Variant(NamedTuple):
    """The options that say which solutions are meant."""

    positive: bool = False
    distinct: bool = False
    interior: bool = False
    optimal: bool = False
    over: tuple | None = None
    at: tuple = ()  # pairs of a symbol and its value
    dilated: bool = False  # whether t multiplies the constants, as for a volume without t


class Oracle:
    def __init__(self, spec):
        self.spec = spec
        self.solutions, self.vertices = map(functools.cache, (self.solutions, self.vertices))

    def _values(self, variant, t):
        values = {"t": t, ONE: 1, **dict(variant.at)}
        return (
            {name: t * v for name, v in (values | {"t": 1}).items()} if variant.dilated else values
        )

    def solutions(self, variant, t):
        """Return the counted variables of each solution as a row, and the optimum."""
        spec, known = self.spec, self._values(variant, t)
        side, cells = _value(spec.caps, known) + 1, len(spec.cells)
        if side ** len(spec.variables) > _MOST_POINTS:
            raise UndecidedError
        points = np.indices((side,) * len(spec.variables)).reshape(len(spec.variables), -1)

        def value(form):
            return _value(form, known | dict(zip(spec.variables, points, strict=True)))

        def keep(mask):
            nonlocal points
            points = points[:, np.broadcast_to(mask, points.shape[1:])]

        for form, relation in spec.rows:
            keep(RELATIONS[relation](value(form), 0))
        for kind, forms in spec.others:
            first, *rest = own = list(map(value, forms))
            if kind == "different":
                keep(np.all([a != b for a, b in itertools.combinations(own, 2)], axis=0))
            else:
                keep(first != 0 if kind == "nonzero" else first == np.maximum(*rest))
        if variant.interior:
            if spec.others:
                raise UndecidedError  # they may be linear in disguise
            # By the manual, the dilates of a polytope that is no point have no interior at t = 0.
            dilates = self.is_homogeneous(variant) and not spec.symbols
            if not (t or dilates or spec.symbols) and self._only_dilates(variant):
                raise UndecidedError  # its constants are redundant, which may or may not be seen
            at = t or int(dilates and len(self.vertices(variant, 1)) > 1)
            corners, there = self.vertices(variant, at), self._values(variant, at)
            for form, _ in self._facets():
                named = (there | dict(zip(spec.variables, v, strict=True)) for v in corners)
                if any(_value(form, own) for own in named):
                    keep(value(form) != 0)
        if variant.positive:
            keep((points > 0).all(axis=0))
        if variant.distinct:
            keep((np.diff(np.sort(points[:cells], axis=0), axis=0) > 0).all(axis=0))
        best = None
        if variant.optimal and points.size:
            keep(value(spec.objective) == (best := int(value(spec.objective).min())))
        rows = points[[spec.variables.index(name) for name in self.counted(variant)]].T
        return (np.unique(rows, axis=0) if rows.shape[1] < len(points) else rows), best

    def counted(self, variant):
        over = variant.over or self.spec.over or self.spec.variables
        return [name for name in self.spec.variables if name in over]

    def is_homogeneous(self, variant):
        constants = dict.fromkeys(self.spec.variables, 0) | self._values(variant, 0)
        return not any(_value(form, constants) for form, _ in self.spec.rows)

    def _only_dilates(self, variant):
        doubled = {tuple(2 * a for a in vertex) for vertex in self.vertices(variant, 1)}
        return doubled == set(self.vertices(variant, 2))

    def evaluated(self, text, variant, t):
        """Return an expression's value at each solution."""
        rows = self.solutions(variant, t)[0]
        names = self._values(variant, t) | dict(zip(self.counted(variant), rows.T, strict=True))
        text = text.replace("^", "**").replace("sum(x)", f"({'+'.join(self.spec.cells)})")
        size = "+".join(f"{a}*{name}" for name, a in self.spec.statistic.items())
        text = text.replace("size", f"({size})")
        cells = [f"cell{k}" for k in range(len(self.spec.cells))]
        for name, cell in zip(cells, self.spec.cells, strict=True):
            text = text.replace(cell, name)
            names |= {name: names[cell]} if cell in names else {}
        hidden = [name for name in (*self.spec.variables, *cells) if name not in names]
        found = [
            np.broadcast_to(eval(text, names | dict(zip(hidden, tried, strict=False))), len(rows))
            for tried in (itertools.count(3, 7), itertools.count(100, 31))
        ]
        if not np.array_equal(*found):  # it depends on a variable that is not counted
            raise NoAnswerError
        return found[0]

    def tally(self, variant, t, of="0", weight="1", group=None):
        """Return the sum of the weights by the value of a statistic, over solutions or orbits."""
        values, weights = (self.evaluated(text, variant, t).tolist() for text in (of, weight))
        pairs = list(zip(values, weights, strict=True))
        if group:
            orbits = {}
            for key, pair in zip(self.orbit_keys(variant, t, group), pairs, strict=True):
                if orbits.setdefault(key, pair) != pair:
                    raise NoAnswerError
            pairs = orbits.values()
        sums = Counter()
        for value, own in pairs:
            sums[value] += own
        return {value: sums[value] for value in sorted(sums) if sums[value]}

    def count(self, variant, t, weight=None, group=None):
        if group is None:
            return int(self.evaluated(weight or "1", variant, t).sum())
        return self.tally(variant, t, weight=weight or "1", group=group).get(0, 0)

    def _points(self, variant):
        """The variables that a group moves: the counted cells, or else all that are counted."""
        counted = self.counted(variant)
        return [k for k, name in enumerate(counted) if name != "y"] or list(range(len(counted)))

    def _arrays(self, variant, t):
        rows = self.solutions(variant, t)[0][:, self._points(variant)]
        if len(found := list(map(tuple, rows.tolist()))) > len(set(found)):
            raise NoAnswerError
        return found

    def orbit_keys(self, variant, t, group):
        return [least_image(own, group) for own in self._arrays(variant, t)]

    def groups(self, variant, ts, whole, sets=None):
        """Return the groups that the manual allows, for solutions at these t or for these sets."""
        spec, counted, size = self.spec, self.counted(variant), len(self._points(variant))
        places = [k for k, cell in enumerate(spec.cells) if cell in counted]

        def restricted(moves):
            inside = (g for g in moves if {g[k] for k in places} == set(places))
            return [tuple(places.index(g[k]) for k in places) for g in inside] if places else []

        def keeping(moves, sets):
            return [
                g
                for g in moves
                if all(tuple(own[k] for k in g) in each for each in sets for own in each)
            ]

        if not places and not whole:
            raise NoAnswerError
        listed = sets or [set(self._arrays(variant, t)) for t in ts or _ALL_T]
        # Constraints that show a symmetry show it at every t, so the group may be that smaller one.
        readings = [listed]
        if not sets and spec.uses_t:
            readings.append(
                [set(self._arrays(variant, t)) for t in _ALL_T] if not spec.extra else listed
            )
        if not spec.others and not spec.extra and self.is_homogeneous(variant):
            readings.append([set(self.vertices(variant, 1))] if size == len(spec.cells) else listed)
        turns, stated = restricted(turns_of(spec.shape)), restricted(spec.moves)
        if spec.declared and not whole:
            if len(keeping(stated, listed)) < len(spec.moves):
                raise NoAnswerError
            return {generated(stated, size)}
        usual = {generated(keeping(keeping(turns, own), listed), size) for own in readings}
        if not whole:
            return usual
        every = keeping(itertools.permutations(range(size)), listed)
        least = keeping(stated, listed) if spec.declared or size == len(spec.variables) else []
        found = {generated([*group, *least], size) for group in usual}
        for _ in range(2):
            found |= {generated([*group, g], size) for group in found for g in every}
        return found

    def _facets(self):
        return [*self.spec.rows, *(({name: 1}, ">=") for name in self.spec.variables)]

    def vertices(self, variant, t):
        """Return those of the real solutions at t, by solving every square system of the rows."""
        names, facets = self.spec.variables, self._facets()
        constants = dict.fromkeys(names, 0) | self._values(variant, t)
        a = np.array([[form.get(name, 0) for name in names] for form, _ in facets])
        b = np.array([-_value(form, constants) for form, _ in facets])
        subsets = np.array(list(itertools.combinations(range(len(a)), len(names))))
        sizes = np.abs(np.rint(np.linalg.det(a[subsets]))).astype(int)
        subsets, sizes = subsets[sizes > 0], sizes[sizes > 0]
        solved = np.linalg.solve(a[subsets], b[subsets][..., None])[..., 0]
        scaled = np.rint(solved * sizes[:, None]).astype(int)  # integers, by Cramer's rule
        slacks = scaled @ a.T - sizes[:, None] * b
        good = np.all([RELATIONS[r](slacks[:, k], 0) for k, (_, r) in enumerate(facets)], axis=0)
        pairs = zip(scaled[good].tolist(), sizes[good].tolist(), strict=True)
        return sorted({tuple(Fraction(v, size) for v in own) for own, size in pairs})

    def growth(self, variant, weight=None, group=None):
        """Return the period, the degree, and the leading coefficient on each class of t."""
        ts = _TAIL[len(self.spec.variables)]
        counts = np.array([self.count(variant, t, weight, group) for t in ts], dtype=object)
        for period in range(1, len(ts)):
            gaps, degree, last = counts, -1, counts
            while gaps.any() and len(gaps) >= _SPARE + 2 * period:
                gaps, degree, last = gaps[period:] - gaps[:-period], degree + 1, gaps
            if not gaps.any():
                scale = math.factorial(max(0, degree)) * period ** max(0, degree)
                leading = [Fraction(last[(r - ts[0]) % period], scale) for r in range(period)]
                return period, degree, leading
        raise UndecidedError

    def integral(self, variant, terms):
        """Return that of a sum of monomials, each with its degree, from the growth of its sums."""
        _, dimension, volumes = self.growth(variant)
        first, total = next((r for r, own in enumerate(volumes) if own), 0), Fraction()
        for text, degree in terms:
            period, found, leading = self.growth(variant, text)
            total += leading[first % period] * (found == dimension + degree)
        return total

    def irreducibles(self, variant, most):
        """Return the solutions up to some t that are not the sum of two, each after its t."""
        layers = [set(map(tuple, self.solutions(variant, t)[0].tolist())) for t in range(most + 1)]
        found = []
        for t in range(1, most + 1):
            for own in sorted(layers[t]):
                rests = ((t - s, tuple(np.subtract(own, part).tolist())) for s, part in found)
                if not any(rest in layers[s] for s, rest in rests):
                    found.append((t, own))
        return found


def least_image(values, group):
    return min(tuple(values[k] for k in g) for g in group)


def dimension_of(points):
    spans = np.array(points, dtype=float).reshape(len(points), -1) if points else None
    return -1 if spans is None else int(np.linalg.matrix_rank(spans - spans[0], tol=1e-9))


def strip_count(rules, n):
    bits = np.indices((2,) * n).reshape(n, 2**n)
    return int(functools.reduce(np.logical_and, rules(bits), np.ones(2**n, dtype=bool)).sum())


def _value(form, values):
    return sum(a * values[name] for name, a in form.items())
