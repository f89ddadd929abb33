"""Holds the result of a call to the oracle's answer, and a refusal to the reasons that apply."""

import itertools
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import ipcount
from oracle.brute import NoAnswerError, UndecidedError, Variant, dimension_of, least_image
from oracle.calls import AT_ONE_T, RefusalError, make
from oracle.specs import ONE

_WHAT_IS_COUNTED = ("positive", "distinct", "interior", "up_to_symmetry", "group", "weight", "over")
_AT_SOME_T = {*AT_ONE_T, "range"}
_HIGHEST_DEGREE = 6  # of the elements of a Hilbert basis that are compared


def verdict(oracle, call, model):
    """Return "equal", "refused" or "undecided", or fail."""
    try:
        return _verdict(oracle, call, model)
    except UndecidedError:
        return "undecided"


def _verdict(oracle, call, model):
    judge = _Judge(oracle, call)
    try:
        result = make(call, model)
    except RefusalError as refusal:
        assert judge.may_refuse(str(refusal)), f"refused without cause: {refusal}"
        return "refused"
    getattr(judge, call.command)(result)
    return _saved_verdict(oracle, call) if call.later else "equal"


def _saved_verdict(oracle, call):
    later, fixed = call.later, call.values
    whole = fixed.keys() >= {*oracle.spec.symbols, *"t" * oracle.spec.uses_t}  # it has one chamber
    asked = later.values | ({"t": -1} if later.command == "range" else {})
    contradicts = any(asked.get(name, value) != value for name, value in fixed.items())
    differs = any(
        call.options.get(name) != later.options[name]
        for name in later.options.keys() & {*_WHAT_IS_COUNTED, "objective"}
    )
    Path("saved.json").replace("stored.json")
    try:
        result = make(later, "stored.json")
    except RefusalError as refusal:
        plain = later.command == "count" and "engine" not in later.options and not differs
        known = {*fixed, *asked} >= {"t", *oracle.spec.symbols}
        assert not (plain and known and not contradicts), f"refused without cause: {refusal}"
        return "refused"
    assert not differs and (whole or not contradicts or not oracle.spec.uses_t), result
    values = fixed | later.values
    if later.command == "range":
        values.pop("t", None)
    meant = replace(later, options=call.options | {"at": values}, t=None)
    getattr(_Judge(oracle, meant, as_formula=call), later.command)(result)
    return "equal"


class _Judge:
    def __init__(self, oracle, call, as_formula=None):
        self.oracle, self.spec, self.call, self.options = oracle, oracle.spec, call, call.options
        self.as_formula, options = as_formula, call.options
        self.variant = Variant(
            *(options.get(name, False) for name in ("positive", "distinct", "interior")),
            bool(self.spec.objective) and options.get("objective") == "optimal",
            tuple(options.get("over", ())) or None,
            tuple((name, v) for name, v in sorted(call.values.items()) if name != "t"),
        )
        self.weight = options.get("weight")

    @property
    def t(self):
        default = self.spec.default_t if self.spec.uses_t or self.spec.default_t is not None else 1
        t = self.call.values.get("t", default)
        assert t is not None, "it has answered without t"
        return t

    def _groups(self, ts, variant=None, sets=None):
        if not self.options.get("up_to_symmetry"):
            return [None]
        return self.oracle.groups(variant or self.variant, ts, "group" in self.options, sets)

    def _open_groups(self, values):
        """The groups of a formula that has these values fixed, and the others open."""
        if not self.options.get("up_to_symmetry"):
            return [None]
        sets = [
            set(self.oracle._arrays(*self._at(point)))
            for point in self._grid(values, range(8 if {*self.spec.symbols} - {*values} else 20))
        ]
        return self._groups(None, self._at(next(self._grid(values, [0])))[0], sets)

    def _grid(self, values, span):
        names = [name for name in ("t", *self.spec.symbols) if name not in values]
        spans = [span if name == "t" else span[:5] for name in names]
        return (values | dict(zip(names, own, strict=True)) for own in itertools.product(*spans))

    def _at(self, point):
        at = tuple((name, point[name]) for name in self.spec.symbols)
        return self.variant._replace(at=at), point["t"]

    def _counts(self, t):
        whole = self.as_formula and len(self.as_formula.values) > len(self.spec.symbols) - (
            not self.spec.uses_t
        )
        fixed = {} if whole or not self.as_formula else self.as_formula.values
        groups = self._open_groups(fixed) if self.as_formula else self._groups([t])
        count = self.oracle.count
        return {self._unless_varying(count, self.variant, t, self.weight, g) for g in groups}

    def count(self, result):
        assert result in self._counts(self.t)

    def approximate(self, result):
        counts = self._counts(self.t) - {None}
        if result.estimate is None:
            assert any((result.low or 0) <= count for count in counts)
        else:
            slack = 0 if result.exact else 0.01 + 6 * result.relative_error
            assert any(abs(float(result.estimate) - count) <= slack * count for count in counts)

    def range(self, result):
        assert len(result) == 6 and all(n in self._counts(t) for t, n in enumerate(result))

    def formula(self, result):
        values = self.call.values
        if self.as_formula:
            values = self.as_formula.values
        if isinstance(result, ipcount.Formula):
            found = [(point, result(point["t"])) for point in self._grid(values, range(9))]
            self._integral_is_true(result.render())
        else:
            if set(result.symbols) <= values.keys():
                grid, values = [{"t": 1} | values], {}
            else:
                grid = self._grid(values, range(7))
            found = [(p, result(**{name: p[name] for name in result.symbols})) for p in grid]
        expected = [
            [
                self._unless_varying(self.oracle.count, *self._at(p), self.weight, group)
                for p, _ in found
            ]
            for group in self._open_groups(values)
        ]
        assert [value for _, value in found] in expected
        assert not any("not checked" in line for line in result.checks), result.checks

    saved = formula

    def _integral_is_true(self, text):
        if shown := re.search(r"^integral.*: (\S+)$", text, re.MULTILINE):
            assert shown[1] == str(self._integral(self.variant))

    def _integral(self, variant):
        inhomogeneous = self.spec.statistic.keys() & {ONE, *self.spec.symbols}
        names = set(re.findall(r"[a-z]+", self.weight))
        if names & {*self.spec.symbols} or ("size" in names and inhomogeneous):
            raise UndecidedError  # its terms do not have the degrees that they seem to
        if self.options.get("up_to_symmetry"):
            raise UndecidedError
        return self.oracle.integral(variant, self.call.terms)

    def distribution(self, result):
        t, weight = self.t, self.weight or "1"
        assert result in [
            self._unless_varying(self.oracle.tally, self.variant, t, self.call.of, weight, group)
            for group in self._groups([t])
        ]

    def _unless_varying(self, function, *arguments):
        try:
            return function(*arguments)
        except NoAnswerError:
            return None

    def marginals(self, result):
        assert not self.options.get("up_to_symmetry")
        assert result == {
            name: self.oracle.tally(self.variant, self.t, name, self.weight or "1")
            for name in self.oracle.counted(self.variant)
        }

    def _growth(self, variant):
        found = {
            (period, degree, next(filter(None, leading), 0))
            for group in self._open_groups(dict(variant.at))
            for period, degree, leading in [self.oracle.growth(variant, self.weight, group)]
        }
        return tuple(zip(*found, strict=True))

    def volume(self, result):
        variant = self.variant
        if not any("t" in form for form in self.spec.forms):
            if variant.positive:  # the polytope is then that of the closed set
                variant = variant._replace(positive=False)
            variant = variant._replace(dilated=True, interior=False)
        if self.weight:
            assert result == self._integral(variant)
        else:
            assert result in self._growth(variant)[2]

    def degree(self, result):
        assert result == self.oracle.growth(self.variant._replace(positive=False))[1]

    def period(self, result):
        if result is None and "engine" in self.options:
            raise UndecidedError  # and so it says, if that engine finds no formula
        assert result in self._growth(self.variant)[0]

    def polytope(self, result):
        dimension, vertices, orbits = result
        if self.spec.others:
            raise UndecidedError  # they may be linear in disguise
        variant, open_t = self.variant, self.spec.uses_t and self.spec.default_t is None
        if "t" not in self.call.values and open_t and not self.oracle.is_homogeneous(variant):
            raise UndecidedError  # constants that only round are dropped
        expected = self.oracle.vertices(variant, self.call.values.get("t", 1) if open_t else self.t)
        assert dimension == dimension_of(expected) and vertices in (None, expected)
        self._orbits_are_right(orbits, expected, expected)

    def _orbits_are_right(self, orbits, points, spanning):
        if orbits is not None and points:
            cells = len(self.spec.cells)
            arrays, whole = [own[:cells] for own in points], self.variant._replace(over=None)
            groups = self.oracle.groups(
                whole, None, "group" in self.options, [{own[:cells] for own in spanning}]
            )
            assert orbits in [len({least_image(own, g) for own in arrays}) for g in groups]

    def basis(self, result):
        elements, by_degree, orbits = result
        expected = self.oracle.irreducibles(
            self.variant, _HIGHEST_DEGREE if self.spec.uses_t else 0
        )
        low = {t: size for t, size in by_degree.items() if t <= _HIGHEST_DEGREE}
        assert low == Counter(t for t, _ in expected)
        assert elements is None or elements[: len(expected)] == [own for _, own in expected]
        if low == by_degree and len({own for _, own in expected}) == len(expected):
            vertices = self.oracle.vertices(self.variant, 1)
            self._orbits_are_right(orbits, [own for _, own in expected], vertices)

    def _listed(self):
        assert not self.weight and not self.options.get("up_to_symmetry")
        return sorted(map(tuple, self.oracle.solutions(self.variant, self.t)[0].tolist()))

    def solutions(self, result):
        if not self.options.get("up_to_symmetry"):
            assert sorted(result) == self._listed()
            return
        listed = list(map(tuple, self.oracle.solutions(self.variant, self.t)[0].tolist()))
        orbits = [
            dict(zip(listed, self.oracle.orbit_keys(self.variant, self.t, group), strict=True))
            for group in self._groups([self.t])
        ]
        assert any(
            sorted(map(own.__getitem__, result)) == sorted({*own.values()}) for own in orbits
        )

    def sample(self, result):
        assert len(result) == 3 and set(result) <= set(self._listed())

    def optimum(self, result):
        assert result == self.oracle.solutions(self.variant._replace(optimal=True), self.t)[1]

    def symmetries(self, result):
        self.options = self.options | {"up_to_symmetry": True}
        groups = [*(self._unless_varying(self._open_groups, dict(self.variant.at)) or ())]
        if "t" in self.call.values or not self.spec.uses_t or self.spec.default_t is not None:
            groups = [*self._groups([self.t]), *([] if "t" in self.call.values else groups)]
        assert len(set(result)) == len(result) and len(result) in map(len, groups)

    def export(self, result):
        suffix = {"latte": "latte", "normaliz": "in", "cdd": "ine", "lp": "lp", "cpsat": "pbtxt"}
        (path := Path(f"exported.{suffix[self.call.to]}")).write_text(result)
        open_t = "t" not in self.call.values and self.spec.uses_t and self.spec.default_t is None
        graded = "t" not in self.call.values and "grading" in result
        expected = self.oracle.count(self.variant, 1 if open_t else self.t)
        assert ipcount.load(path).count(1 if graded else None, objective="ignore") == expected

    def estimate(self, result):
        assert all(own["seconds"] >= 0 and own["engine"] for own in result)

    def check(self, result):
        assert result and not any(finding["failed"] for finding in result), result

    def plot(self, result):
        assert "<svg" in result

    def may_refuse(self, message):
        """Say whether the message names something that this call has, and that is a cause."""
        return any(re.search(words, message) and cause() for words, cause in self._causes())

    def _statistic_varies(self):
        tally, t = self.oracle.tally, self.t
        return self.call.command == "distribution" and None in [
            self._unless_varying(tally, self.variant, t, self.call.of, "1", group)
            for group in self._groups([t])
        ]

    def _causes(self):
        spec, options, variant, call = self.spec, self.options, self.variant, self.call
        command, orbits = (
            call.command,
            options.get("up_to_symmetry") or call.command == "symmetries",
        )
        hides = len(self.oracle.counted(variant)) < len(spec.variables)
        nonlinear = spec.others or variant.distinct or (variant.interior and command == "basis")
        constants = any(form.get(name) for form in spec.forms for name in (ONE, *spec.symbols))
        geometric = command in ("polytope", "basis")
        yield "unrecognized arguments", lambda: call.on_command_line and command not in _TAKE_ALL
        yield "engine", lambda: "engine" in options
        yield "needs a value of t", lambda: "t" not in call.values and spec.default_t is None
        yield "needs a value of [bc]", lambda: len(variant.at) < len(spec.symbols)
        yield "has an objective", lambda: spec.objective and "objective" not in options
        yield "has no objective", lambda: not spec.objective
        yield "optimal solutions", lambda: variant.optimal and command not in _AT_SOME_T
        yield "over some", lambda: hides and command not in _AT_SOME_T - {"export"}
        yield "of a projection", lambda: hides and command == "approximate"
        yield "paths: ", lambda: spec.others and command == "approximate"
        yield "is not over|must be over", lambda: hides
        yield "--interior has no meaning", lambda: variant.interior and spec.others
        yield (
            "not linear|format is linear",
            lambda: nonlinear and (geometric or command in ("export", "volume")),
        )
        yield (
            "homogeneous",
            lambda: constants and (geometric or (self.weight and command == "volume")),
        )
        yield "projection has a constant", lambda: hides and command == "volume"
        yield "is strict", lambda: variant.positive or variant.interior or constants
        yield "--weight has no meaning for", lambda: self.weight and command not in _WEIGHTED
        yield "within an orbit", lambda: orbits and (self.weight or self._statistic_varies())
        yield "up.to.symmetry", lambda: orbits and command not in _IN_ORBITS
        yield "checkpoint", lambda: "checkpoint" in options and command == "period"
        yield "no solution", lambda: command == "sample" and not self.oracle.count(variant, self.t)
        yield "must determine", lambda: orbits and spec.extra
        yield "none of the first array", lambda: orbits and variant.over == ("y",)
        yield "is false|moves a cell", lambda: spec.declared and (variant.optimal or hides)
        yield "a plot .*two symbols", lambda: command == "plot"


_TAKE_ALL = {
    "count",
    "range",
    "estimate",
    "formula",
    "saved",
    "distribution",
    "marginals",
    "volume",
}
_WEIGHTED = {"count", "range", "estimate", "formula", "saved", "plot", "distribution"}
_IN_ORBITS = _WEIGHTED | {"polytope", "basis", "symmetries", "solutions", "approximate"}
_WEIGHTED |= {"marginals", "volume"}
