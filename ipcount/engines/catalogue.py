"""The engines, and which questions each takes. An engine is imported when it is first asked.

mypy checks each module against the protocols under which its loader is entered.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Protocol, get_args

from ipcount.engines.protocol import (
    BasisFinder,
    Counter,
    Drawer,
    Lister,
    Measurer,
    QuickDrawer,
    RangeCounter,
    SectionSummer,
    SeriesFinder,
    Tallier,
)
from ipcount.errors import InapplicableError
from ipcount.statement.constraints import AllDifferent, Clause, Constraint

if TYPE_CHECKING:
    from ipcount.statement import Statement


@dataclass(frozen=True)
class Engine:
    """Each loader returns the module that takes that kind of question."""

    name: str
    counter: Callable[[], Counter]
    first_try: Callable[[], Counter] | None = None  # another way to count, which also gets turns
    ranges: Callable[[], RangeCounter] | None = None
    series: Callable[[], SeriesFinder] | None = None
    sections: Callable[[], SectionSummer] | None = None
    measurer: Callable[[], Measurer] | None = None
    basis: Callable[[], BasisFinder] | None = None
    tallier: Callable[[], Tallier] | None = None
    lister: Callable[[], Lister] | None = None
    drawer: Callable[[], Drawer] | None = None
    quick_drawer: Callable[[], QuickDrawer] | None = None
    kinds: tuple[type[Constraint], ...] = ()  # that it serves beside linear rows
    projects: bool = False  # whether it counts over some of the variables
    speculative: bool = True  # whether its planning can grow far faster than the input does
    narrow: bool = False  # whether it serves only variables of few values, and so gives no formula
    # What it needs at hand, to plan a small linear count in next to no time.
    plans_quickly_from: Literal["bounds", "vertices"] | None = None

    def objection(self, statement: "Statement") -> InapplicableError | None:
        """Say why the engine cannot take this statement, if its kinds of constraint show that."""
        if statement.hidden and not self.projects:
            return InapplicableError("it cannot count over some of the variables")
        for constraint in statement.constraints:
            if not isinstance(constraint, self.kinds):
                reason = "is of a kind that it does not serve" if self.kinds else "is not linear"
                return InapplicableError(f"{constraint.label} {reason}")
        return None


class _Tables(Counter, RangeCounter, Protocol): ...


class _Polytopes(Counter, RangeCounter, SeriesFinder, Measurer, Protocol): ...


class _Triangulations(_Polytopes, SectionSummer, BasisFinder, Protocol): ...


class _States(Counter, Drawer, QuickDrawer, Tallier, Protocol): ...


class _Enumerator(Counter, Lister, Tallier, Protocol): ...


class _Trees(_Enumerator, Drawer, Protocol): ...


def _fourier() -> _Tables:
    from ipcount.engines import fourier

    return fourier


def _transfer() -> _States:
    from ipcount.engines import transfer

    return transfer


def _merging() -> Counter:
    from ipcount.engines import merging

    return merging


def _cones() -> _Polytopes:
    from ipcount.engines import cones

    return cones


def _simplices() -> _Triangulations:
    from ipcount.engines import simplices

    return simplices


def _lifting() -> Counter:
    from ipcount.engines import lifting

    return lifting


def _search() -> _Trees:
    from ipcount.engines import search

    return search


def _ganak() -> Counter:
    from ipcount.engines import ganak

    return ganak


def _cpsat() -> _Enumerator:
    from ipcount.engines.cpsat import boxes

    return boxes


def _cpsat_whole() -> Counter:
    from ipcount.engines.cpsat import whole

    return whole


_EVERY_KIND = get_args(Constraint)
REFERENCE = Engine(
    "cpsat",
    _cpsat,
    _cpsat_whole,
    tallier=_cpsat,
    lister=_cpsat,
    kinds=_EVERY_KIND,
    projects=True,
    speculative=False,
)
# Where nothing tells them apart, they are tried in this order.
ENGINES = (
    Engine("fourier", _fourier, ranges=_fourier, plans_quickly_from="bounds"),
    Engine(
        "transfer",
        _transfer,
        tallier=_transfer,
        drawer=_transfer,
        quick_drawer=_transfer,
        kinds=_EVERY_KIND,
        projects=True,
        speculative=False,
        plans_quickly_from="bounds",
    ),
    Engine("cones", _cones, ranges=_cones, series=_cones, measurer=_cones),
    Engine(
        "simplices",
        _simplices,
        ranges=_simplices,
        series=_simplices,
        sections=_simplices,
        measurer=_simplices,
        basis=_simplices,
        plans_quickly_from="vertices",
    ),
    Engine("lifting", _lifting, plans_quickly_from="vertices"),
    Engine(
        "search",
        _search,
        tallier=_search,
        lister=_search,
        drawer=_search,
        kinds=(Clause, AllDifferent),
    ),
    Engine("merging", _merging, kinds=_EVERY_KIND, speculative=False, narrow=True),
    Engine("ganak", _ganak, kinds=_EVERY_KIND, projects=True, speculative=False, narrow=True),
    REFERENCE,
)
BY_NAME = {engine.name: engine for engine in ENGINES}


def named(choice: str) -> tuple[Engine, ...]:
    """Return the engine of this name, or every engine for "auto"."""
    return ENGINES if choice == "auto" else (BY_NAME[choice],)
