"""Reads a polynomial in the names of a statement. The text is parsed, and never run as code."""

import difflib
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import NoReturn

from ipcount.errors import InputError, TooLargeError
from ipcount.limits import MAX_DIGITS, MAX_WEIGHT_DEGREE
from ipcount.numerals import integer
from ipcount.statement import Statement
from ipcount.statement.linear import Affine, T
from ipcount.statement.weights import Polynomial, too_large

_SPACE = re.compile(r"\s*+")
_NUMBER = re.compile(r"[0-9]++")
_WORD = re.compile(r"[^\W\d]\w*+(?:\s*+\[[^\[\]]*+\])*+")
_SUM = re.compile(r"sum\s*+\(([^()]*+)\)")
_DEEPEST = 50  # parentheses
_LONGEST_BITS = 4 * MAX_DIGITS


class ExpressionError(InputError):
    def __init__(self, cause: str, position: int = 0) -> None:
        super().__init__(cause)
        self.position = position


def unique_names(statement: Statement) -> list[str]:
    """Return the names of the model's variables. Those that share one get #1, #2 and so on."""
    uses, seen, names = Counter(statement.shown_names), Counter[str](), []
    for name in statement.shown_names:
        seen[name] += 1
        names.append(name if uses[name] == 1 else f"{name}#{seen[name]}")
    return names


def polynomial_in(text: str, statement: Statement, option: str) -> Polynomial:
    """Read the value of an option, in the variables that are counted, the statistics and t."""
    if not isinstance(text, str):
        raise InputError(f"{option} takes text, such as 'x[0,0] + 2*x[1,1]', not {text!r}")
    names = unique_names(statement)
    meanings = {"t": Affine.of(T)} if statement.has_t else {}
    meanings |= {name: Affine.of(j) for j, name in enumerate(names)} | dict(statement.statistics)
    try:
        polynomial = parse(text, meanings, names)
    except ExpressionError as error:
        near = text[error.position :][:20]
        place = f"column {error.position + 1}" + (f", at {near!r}" if near else ", its end")
        raise InputError(f"{option}, {place}: {error}") from None
    for j in sorted(polynomial.variables - {T, *statement.counted, *statement.symbols}):
        raise InputError(f"{option} has no meaning here, as the count is not over {names[j]}")
    return polynomial


def parse(text: str, meanings: Mapping[str, Affine], variables: Sequence[str] = ()) -> Polynomial:
    """Return the polynomial, or raise ExpressionError. `sum(PATTERN)` runs over the variables.

    >>> parse("2 (a + 1)^2 - a*b", {"a": Affine.of(0), "b": Affine.of(1)}).value([3, 5])
    17
    """
    parser = _Parser(text, meanings, variables)
    polynomial = parser.sum(0)
    if parser.peek():
        parser.unexpected("+, -, * or ^")
    return polynomial


def _constant(value: int) -> Polynomial:
    return Polynomial.of(Affine((), value))


class _Parser:
    def __init__(self, text: str, meanings: Mapping[str, Affine], variables: Sequence[str]) -> None:
        self._text, self._meanings, self._variables = text, meanings, variables
        self._lengths = sorted(set(map(len, meanings)) - {0}, reverse=True)
        self._position = 0

    def peek(self) -> str:
        """Return the next character that is not a space, or "" at the end."""
        self._match(_SPACE)
        return self._text[self._position : self._position + 1]

    def unexpected(self, wanted: str) -> NoReturn:
        if self.peek() in ("/", "."):
            self._fail(
                "only integer coefficients can be summed exactly. Multiply the fractions out"
            )
        self._fail(f"expected {wanted}")

    def sum(self, depth: int) -> Polynomial:
        parts = [self._product(depth)]
        while self.peek() in ("+", "-", "\u2212"):
            parts.append(self._product(depth))
        return Polynomial.total(parts)

    def _product(self, depth: int) -> Polynomial:
        """A number or a parenthesis needs no * after it."""
        product = self._power(depth)
        while self._take("*") or self._follows_closely():
            product *= self._power(depth)
        return product

    def _follows_closely(self) -> bool:
        last = self._text[max(0, self._position - 80) : self._position].rstrip()
        after_factor = re.search(r"(\)|(?<![\w#,])[0-9]+)\Z", last)
        return bool(after_factor) and (self.peek() == "(" or self.peek().isalpha())

    def _power(self, depth: int) -> Polynomial:
        sign = 1
        while symbol := self._take("+", "-", "\u2212"):
            sign *= 1 if symbol == "+" else -1
        base, exponent = self._factor(depth), 1
        if self._take("^", "**"):
            exponent = self._number("a whole number as the exponent")
        if not base.variables:
            if (value := base.value([])).bit_length() * exponent > _LONGEST_BITS:
                raise TooLargeError(f"a number has over {MAX_DIGITS:,} digits")
            return _constant(sign * value**exponent)
        if exponent > MAX_WEIGHT_DEGREE:
            raise too_large()
        power = _constant(sign)
        for _ in range(exponent):
            power *= base
        return power

    def _factor(self, depth: int) -> Polynomial:
        if self._take("("):
            if depth == _DEEPEST:
                self._fail("the parentheses are nested too deeply")
            inner = self.sum(depth + 1)
            return inner if self._take(")") else self.unexpected("an operator or )")
        if self.peek().isascii() and self.peek().isdigit():
            return _constant(self._number("a number"))
        start = self._position
        if pattern := self._match(_SUM):
            return Polynomial.of(self._sum_over("".join(pattern[1].split()), start))
        return Polynomial.of(self._name())

    def _sum_over(self, pattern: str, start: int) -> Affine:
        """Brackets stand for themselves, and the name of an array for all its cells."""
        readings = [pattern.replace("[", "[[]"), f"{pattern}[[]*]"]
        names = [n for n in self._variables if any(fnmatchcase(n, reading) for reading in readings)]
        if not names:
            raise ExpressionError(f"no variable's name matches {pattern[:60]}", start)
        return Affine.total(self._meanings[name] for name in names)

    def _name(self) -> Affine:
        """A name can hold any character, so the longest one that stands here is taken."""
        text, start = self._text, self._position
        word = _WORD.match(text, start)
        for end in (start + length for length in self._lengths):
            whole = end <= len(text) and end >= (word.end() if word else 0)
            if whole and text[start:end] in self._meanings and not text[end : end + 1].isalnum():
                self._position = end
                return self._meanings[text[start:end]]
        if not word:
            self.unexpected("a number, a name or (")
        if (name := "".join(word[0].split())) not in self._meanings:
            nearest = difflib.get_close_matches(name[:200], self._meanings, n=1, cutoff=0)
            hint = f". The nearest name is {nearest[0]}" if nearest else ""
            self._fail(f"there is no variable or statistic {name[:60]}{hint}")
        self._position = word.end()
        return self._meanings[name]

    def _number(self, wanted: str) -> int:
        self.peek()
        digits = self._match(_NUMBER) or self.unexpected(wanted)
        if len(digits[0]) > MAX_DIGITS:
            raise TooLargeError(f"a number has over {MAX_DIGITS:,} digits")
        return integer(digits[0])

    def _take(self, *symbols: str) -> str:
        self.peek()
        symbol = next((s for s in symbols if self._text.startswith(s, self._position)), "")
        self._position += len(symbol)
        return symbol

    def _match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self._text, self._position):
            self._position = match.end()
        return match

    def _fail(self, cause: str) -> NoReturn:
        raise ExpressionError(cause, self._position)
