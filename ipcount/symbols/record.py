"""The JSON form of a formula in several symbols. docs/stored-files.md gives the format."""

import hashlib
import json
import math
from typing import Any

from flint import fmpq_mpoly

from ipcount.ehrhart.record import field_of, integer_of, require_version
from ipcount.errors import InputError
from ipcount.geometry.vectors import Vector
from ipcount.numerals import decimal, integer, json_integer
from ipcount.symbols.atlas import Atlas, Chart
from ipcount.symbols.lattice import Lattice
from ipcount.symbols.series import Denominator
from ipcount.symbols.waves import QuasiPolynomial, Wave, ring
from ipcount.symmetry.group import Group

KIND, FORMAT_VERSION = "piecewise", 1
_CONTENT = ("symbols", "lattice", "symmetries", "partial", "monomials", "chambers", "series")


def as_json(atlas: Atlas, denominator: Denominator | None) -> dict[str, Any]:
    polynomials = (
        p
        for chart in atlas.charts
        for polynomials in chart.formula.parts.values()
        for p in polynomials
    )
    monomials = sorted({k for p in polynomials for k in p.monoms()}, key=lambda k: (sum(k), k))
    places = {exponents: k for k, exponents in enumerate(monomials)}

    def written(polynomial: fmpq_mpoly) -> str:
        divisor = math.lcm(*{int(a.q) for a in polynomial.coeffs()})
        whole = {places[k]: str(a) for k, a in (polynomial * divisor).terms()}
        return " ".join(
            [decimal(divisor), *(whole.get(k, "0") for k in range(max(whole, default=-1) + 1))]
        )

    data = {
        "kind": KIND,
        "format_version": FORMAT_VERSION,
        "ipcount_version": atlas.version,
        "problem": dict(atlas.problem),
        "degree": atlas.degree,
        "chamber_count": sum(map(len, atlas.images)),
        "checks": list(atlas.checks),
        "symbols": list(atlas.symbols),
        "lattice": _rows(atlas.lattice.basis),
        "symmetries": _rows(atlas.group.generators),
        "partial": atlas.partial,
        "series": denominator
        and {
            "factors": _rows([*k, e] for k, e in denominator.factors.items()),
            "excess": _rows([denominator.excess])[0],
        },
        "monomials": _rows(monomials),
        "chambers": [
            {
                "regions": list(map(_rows, chart.regions)),
                "waves": [
                    {
                        "modulus": wave.modulus,
                        "form": list(wave.form),
                        "polynomials": list(map(written, table)),
                    }
                    for wave, table in chart.formula.parts.items()
                ],
            }
            for chart in atlas.charts
        ],
    }
    return data | {"sha256": _digest(data)}


def atlas_of(data: dict[str, Any]) -> tuple[Atlas, Denominator | None]:
    require_version(data, FORMAT_VERSION)
    if field_of(data, "sha256", str).lower() != _digest(data):
        raise InputError("`sha256` does not match the formula, so the file is damaged")
    try:
        return _atlas_of(data)
    except (TypeError, KeyError, IndexError, ArithmeticError, StopIteration, ValueError) as error:
        raise InputError(f"the formula is not in the documented form ({error!r:.80})") from None


def _atlas_of(data: dict[str, Any]) -> tuple[Atlas, Denominator | None]:
    symbols = field_of(data, "symbols", list)
    if not symbols or not all(isinstance(name, str) and name.isidentifier() for name in symbols):
        raise InputError("`symbols` must list names")
    size, context = len(symbols) + 1, ring(len(symbols))
    lattice = Lattice.spanned(basis := _vectors(data["lattice"], size, "lattice"))
    if list(lattice.basis) != basis or basis[0][0] != 1:
        raise InputError("`lattice` must be in Hermite's form, and start with 1")
    moves = _vectors(data["symmetries"], size, "symmetries")
    if any(g[0] or sorted(g) != list(range(size)) for g in moves):
        raise InputError("`symmetries` must be permutations that keep 0")
    monomials = _vectors(data["monomials"], size - 1, "monomials")

    def polynomial(text: str) -> fmpq_mpoly:
        divisor, *numerators = map(integer, str.split(text))
        return (
            context.from_dict(dict(zip(monomials[: len(numerators)], numerators, strict=True)))
            / divisor
        )

    def chart(stored: dict[str, Any]) -> Chart:
        parts = {}
        for wave in stored["waves"]:
            (form,), table = _vectors([wave["form"]], len(basis), "form"), wave["polynomials"]
            if not table or len(table) != integer_of(wave["modulus"], "modulus"):
                raise InputError("a wave needs a polynomial for each residue")
            parts[Wave(len(table), form)] = list(map(polynomial, table))
        return Chart(
            [_vectors(walls, size, "regions") for walls in stored["regions"]],
            QuasiPolynomial(parts),
        )

    atlas = Atlas(
        symbols,
        lattice,
        Group.generated(size, moves),
        list(map(chart, data["chambers"])),
        bool(data["partial"]),
        field_of(data, "problem", dict, {}),
        tuple(map(str, field_of(data, "checks", list, []))),
        field_of(data, "ipcount_version", str, ""),
    )
    if not (series := data["series"]):
        return atlas, None
    factors = {factor[:-1]: factor[-1] for factor in _vectors(series["factors"], size, "factors")}
    return atlas, Denominator(factors, _vectors([series["excess"]], size - 1, "excess")[0])


def _rows(vectors: Any) -> list[list[int | str]]:
    return [[json_integer(int(a)) for a in vector] for vector in vectors]


def _vectors(rows: Any, width: int, key: str) -> list[Vector]:
    if not all(isinstance(row, list) and len(row) == width for row in rows):
        raise InputError(f"`{key}` must have lists of {width} integers")
    return [tuple(integer_of(entry, key) for entry in row) for row in rows]


def _digest(data: dict[str, Any]) -> str:
    text = json.dumps([data.get(key) for key in _CONTENT], sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()
