"""The questions that an engine can take. A module takes one by having the protocol's functions.

An engine is asked only about the kinds of constraint that its entry in `catalogue.py` names, and
raises InapplicableError for a problem that it does not serve all the same. A linear instance is
bounded. Planning and running both happen in turns, so every long loop must call `turns.tick`.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    from fractions import Fraction
    from random import Random

    from ipcount.ehrhart.series import Series
    from ipcount.engines.offer import Offer
    from ipcount.geometry.cone import Cone
    from ipcount.geometry.outline import Outline
    from ipcount.geometry.vectors import Vector
    from ipcount.instance import Instance
    from ipcount.kernels.lanes import Array
    from ipcount.runtime.pace import Work
    from ipcount.runtime.runner import Runner
    from ipcount.statement.tallies import Tally

Solution = Sequence[int]
Helper = Callable[[Sequence[int]], "Offer[list[int]] | None"]


class Urn(NamedTuple):
    """The number of solutions, and a way to draw so many, each exactly uniform and independent."""

    total: int
    draw: "Callable[[int, Random, Runner], Sequence[Solution]]"

    @classmethod
    def by_ranks(
        cls, total: int, solutions: "Callable[[Sequence[int], Runner], Sequence[Solution]]"
    ) -> "Urn":
        """Return the urn of solutions that are numbered from 0."""

        def draw(size: int, chance: "Random", runner: "Runner") -> Sequence[Solution]:
            return solutions([chance.randrange(total) for _ in range(size)], runner)

        return cls(total, draw)

    @classmethod
    def of(cls, solutions: Sequence[Solution]) -> "Urn":
        return cls.by_ranks(len(solutions), lambda ranks, runner: [solutions[k] for k in ranks])


EMPTY_URN = Urn.of([])


class Sections(NamedTuple):
    """A weighted sum of the parts of one cone on which some of the cuts vanish."""

    cone: "Cone"
    cuts: "Sequence[Vector]"
    samples: "Sequence[tuple[float, Cone]]"  # typical ones, with about how many are like them
    layers: "Callable[[Runner], Sequence[Sequence[Any]]]"  # of pairs: the cuts as bits, a weight


class Counter(Protocol):
    """Every engine counts the solutions at one t."""

    def planning(self, instance: "Instance") -> "Work":
        """Predict, from the sizes alone, what an offer takes to make."""

    def offer_count(self, instance: "Instance", t: int) -> "Offer[int]": ...


class RangeCounter(Protocol):
    def offer_counts(self, instance: "Instance", ts: Sequence[int]) -> "Offer[list[int]] | None":
        """Offer the counts at ascending t in one pass, or None if each t is a job of its own."""


class SeriesFinder(Protocol):
    def offer_series(self, instance: "Instance", helper: Helper) -> "Offer[Series] | None":
        """Offer the series of a set that is not empty, or None if it must be interpolated.

        The helper offers another engine's counts at some t, if it can, which may spare some work.
        """


class Tallier(Protocol):
    def offer_tallies(
        self, instance: "Instance", t: int, variables: Sequence[int]
    ) -> "Offer[list[Tally]]":
        """Offer the tally of each of these variables, none of which is hidden."""


class Measurer(Protocol):
    def offer_volume(self, instance: "Instance") -> "Offer[Fraction]":
        """Offer the leading coefficient of a closed polytope's formula. Its dimension is over 0."""


class SectionSummer(Protocol):
    def offer_sections(self, sections: Sections) -> "Offer[Series]":
        """Offer the weighted sum of many sections' series, as one job."""


class BasisFinder(Protocol):
    def offer_basis(self, outline: "Outline") -> "Offer[Array]":
        """Offer the Hilbert basis of a pointed cone that is not 0, in its lattice's coordinates."""


class Lister(Protocol):
    def solutions(self, instance: "Instance", t: int, runner: "Runner") -> Iterator[Solution]:
        """Yield each solution once."""


class Drawer(Protocol):
    def offer_urn(self, instance: "Instance", t: int, size: int) -> "Offer[Urn]":
        """Offer to count the solutions, and keep what it takes to draw about so many of them."""


class QuickDrawer(Protocol):
    def quick_urn(
        self, instance: "Instance", t: int, transitions: float, runner: "Runner"
    ) -> Urn | None:
        """Return the urn if it takes at most so much work, whatever the machine's speed."""
