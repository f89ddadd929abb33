"""Takes out of a statement the constants that make no difference to its counts."""

from ipcount.errors import InputError
from ipcount.instance import Instance
from ipcount.reduction.projection import require_nothing_hidden
from ipcount.statement.linear import LinearSystem, Row, negated


def is_one_polytope(instance: Instance) -> bool:
    """Say whether the solutions are the points in the dilates of one polytope."""
    return instance.homogeneous and not instance.statement.constraints


def all_dilates(instance: Instance, purpose: str) -> Instance:
    """Return the instance as one whose counts at all t are asked for, or say why they cannot be."""
    statement = instance.statement
    if not statement.has_t:
        raise InputError(
            f"{purpose} needs a dilation t, and {statement.name} has none. "
            "from_cpsat and from_pulp take one"
        )
    require_nothing_hidden(statement, purpose)
    return dilates_of(instance)


def dilates_of(instance: Instance, rounding: bool = True) -> Instance:
    """Return an instance with the same counts and as few constants as can be.

    CP-SAT makes users bound every variable. Rows that cut nothing off at any allowed t are dropped.
    Without `rounding`, the real solutions stay the same too.
    """
    statement, names = instance.statement, instance.system.names
    if instance.homogeneous or not statement.uses_t:
        return instance
    rows = [row.strictly() if rounding else row for row in instance.system.rows]
    kept = LinearSystem(names, tuple(row for row in rows if not row.constant))
    dilates = Instance(statement.with_system(kept))
    largest_t = statement.t_domain[-1][1] if statement.t_domain else None
    needed = [row for row in rows if row.constant and not _is_implied(row, dilates, largest_t)]
    if not needed and not statement.constraints:
        return dilates
    return Instance(statement.with_system(kept, statement.constraints).with_rows(needed))


def require_one_polytope(instance: Instance, purpose: str) -> None:
    constants = sorted(
        (row for row in instance.system.rows if row.constant), key=lambda row: len(row.terms) == 1
    )
    if constants:
        raise InputError(
            f"{purpose} needs a model that is homogeneous in t, but {constants[0].label} has "
            "a constant term"
        )


def _is_implied(row: Row, dilates: Instance, largest_t: int | None) -> bool:
    if row.relation == "==" or row.constant > 0 or not dilates.bounded:
        return False
    if dilates.region is None:
        return True
    most = dilates.region.maximum(negated(row.terms))
    assert most is not None
    slope = -most - row.dilated  # the row's least slack is slope · t - constant
    return slope >= 0 or (
        largest_t is not None and slope * largest_t >= row.constant + (row.relation == ">")
    )
