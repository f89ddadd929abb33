"""The public type of a problem's polytope."""

import functools
import math
from collections.abc import Iterator
from fractions import Fraction

from ipcount.api.calls import Call
from ipcount.caching import cached_property
from ipcount.goals.vertices import AllVertices
from ipcount.kernels.lanes import Array
from ipcount.planning.execution import answer
from ipcount.planning.plan import Question
from ipcount.runtime.runner import Runner

Vertex = tuple[Fraction, ...]
MOST_SORTED = 100_000


class Polytope:
    """The real solutions at one t. `Problem.polytope` makes one.

    Its vertices are found only when something needs them.

    >>> import ipcount
    >>> p = ipcount.load("magic", n=4).polytope()
    >>> p.dimension, p.vertex_count, p.denominators, p.period_bound
    (7, 20, {1: 8, 2: 12}, 2)
    """

    def __init__(self, call: Call) -> None:
        def measured(runner: Runner) -> tuple[Question, int]:
            (question,) = call.questions(runner)
            return question, question.instance.dimension

        self._call, (self._question, self._dimension) = call, call.within_limits(measured)
        self._instance = self._question.instance

    @property
    def dimension(self) -> int:
        """The dimension, or -1 if the set is empty.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).polytope().dimension
        7
        """
        return self._dimension

    @property
    def bounded(self) -> bool:
        """Whether the set holds no ray.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).polytope().bounded
        True
        """
        return self._instance.bounded or self.dimension < 0

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of a vertex's coordinates.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).polytope().variables[:2]
        ('x[0,0]', 'x[0,1]')
        """
        return self._instance.statement.shown_names

    @property
    def denominators(self) -> dict[int, int]:
        """For each k, the number of vertices that first become lattice points at t = k.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).polytope().denominators
        {1: 8, 2: 12}
        """
        return dict(self._vertices.denominators) if self._vertices else {}

    @property
    def vertex_count(self) -> int:
        """The number of vertices.

        >>> import ipcount
        >>> ipcount.load("semimagic", n=3).polytope().vertex_count
        6
        """
        return sum(self.denominators.values())

    @property
    def period_bound(self) -> int:
        """The lcm of the denominators, which the formula's period divides.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).polytope().period_bound
        2
        """
        return math.lcm(*self.denominators)

    @cached_property
    def orbit_count(self) -> int:
        """The number of orbits of vertices, under the group that `up_to_symmetry` uses.

        >>> import ipcount
        >>> ipcount.load("magic", n=3).polytope().orbit_count
        1
        """
        return sum(map(len, self._batches(up_to_symmetry=True)))

    def vertices(self) -> list[Vertex]:
        """Return the vertices in lexicographic order.

        >>> import ipcount
        >>> [list(map(int, v)) for v in ipcount.load("semimagic", n=2).polytope().vertices()]
        [[0, 1, 1, 0], [1, 0, 0, 1]]
        """
        return self._sorted([ray for rays in self._batches() for ray in rays.tolist()])

    def iter_vertices(self, up_to_symmetry: bool = False) -> Iterator[Vertex]:
        """Yield the vertices, or one of each orbit, without holding them all.

        The order is lexicographic if the polytope has at most 100,000 vertices.

        >>> import ipcount
        >>> [str(a) for a in next(ipcount.load("magic", n=3).polytope().iter_vertices())[:3]]
        ['0', '2/3', '1/3']
        """
        batches = (rays.tolist() for rays in self._batches(up_to_symmetry))
        few = self.vertex_count <= MOST_SORTED
        for rays in [[ray for batch in batches for ray in batch]] if few else batches:
            yield from self._sorted(rays)

    def _sorted(self, rays: list[list[int]]) -> list[Vertex]:
        common, count = math.lcm(*{ray[-1] for ray in rays}), len(self.variables)
        scaled = sorted(
            [factor * a for a in ray[:count]] for ray in rays for factor in [common // ray[-1]]
        )
        fraction = functools.cache(lambda numerator: Fraction(numerator, common))
        return [tuple(map(fraction, vertex)) for vertex in scaled]

    def _batches(self, up_to_symmetry: bool = False) -> Iterator[Array]:
        if self._vertices is None:
            return iter(())
        return iter(self._representatives) if up_to_symmetry else self._vertices.batches()

    @cached_property
    def _representatives(self) -> list[Array]:
        assert self._vertices is not None
        return list(self._call.least_in_orbits(self._instance).of_vertices(self._vertices))

    @cached_property
    def _vertices(self) -> AllVertices | None:
        def find(runner: Runner) -> AllVertices | None:
            with self._call.checkpointed(runner) as runner:
                (vertices,) = answer(self._question, runner)
                return vertices

        return self._call.within_limits(find)

    def __repr__(self) -> str:
        return f"<Polytope of {self._instance.statement.name}: dimension {self.dimension}>"
