"""What linear programming tells about the degree of a statement that is linear in pieces."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from ipcount.errors import InfiniteCountError
from ipcount.geometry.region import Region, region_of
from ipcount.instance import Instance
from ipcount.reduction.cases import cases_of, hyperplanes_of
from ipcount.statement.linear import LinearSystem


class Degree(NamedTuple):
    most: int
    exact: bool  # constants can leave a piece with no lattice points, which LP does not see


def degree_by_rank(instance: Instance) -> Degree:
    """Return the highest dimension of a case."""
    if not instance.statement.constraints:
        return _of_case(instance, region_of)
    shared = cache(region_of)  # cases often differ in their constants alone
    degrees = (_of_case(Instance(case), shared) for case in cases_of(instance))
    return max(degrees, default=Degree(-1, True))


def _of_case(instance: Instance, find_region: Callable[[LinearSystem], Region | None]) -> Degree:
    case = instance.statement
    planes = [e for c in case.constraints for e in hyperplanes_of(c)]
    if not planes and instance.by_vertices and instance.bounded:
        return Degree(instance.dimension, True)
    if not instance.homogeneous:  # at a large t, the set is near the one without constants
        rows = {row._replace(constant=0, label="") for row in case.system.closure().rows}
        region = find_region(LinearSystem(("",) * case.size, tuple(sorted(rows))))
    else:
        region = instance.region
    if region is None:
        return Degree(-1, True)
    if not instance.bounded:
        raise InfiniteCountError("the set is unbounded, so its count is infinite or zero")
    if instance.homogeneous and any(region.vanishing(planes)):
        return Degree(-1, True)
    return Degree(region.dimension, instance.homogeneous)
