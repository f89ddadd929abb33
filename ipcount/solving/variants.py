"""From a model's statement and the options to the instance that is meant, and to its t."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import islice

from ipcount.errors import InfiniteCountError, InputError, TooLargeError
from ipcount.formats.expressions import polynomial_in
from ipcount.instance import Instance
from ipcount.limits import MAX_RANGE_LENGTH, MAX_VARIABLES
from ipcount.notes import note, warn
from ipcount.numerals import brief, decimal
from ipcount.options import Settings, natural_number, whole_number
from ipcount.reduction.projection import projected
from ipcount.reduction.symbols import symbol_names, with_values
from ipcount.solving.homogeneity import dilates_of, require_one_polytope
from ipcount.solving.interpolation import interior_of
from ipcount.statement import Statement
from ipcount.statement.linear import Affine, T
from ipcount.statement.weights import LiteralWeights, Polynomial, Weight


def variant(statement: Statement, settings: Settings, t: int | None = None) -> Instance:
    """Apply all that the options ask for, but for an optimum, which holds at one t.

    With constants, the interior too is known only at a given t.
    """
    statement = without_symbols(statement, settings)
    statement = _interior(statement, t) if settings.interior else statement
    return Instance(restricted(statement, settings))


def restricted(statement: Statement, settings: Settings) -> Statement:
    statement = statement.positive() if settings.positive else statement
    statement = statement.distinct() if settings.distinct else statement
    return projected(statement, settings.patterns)


def without_symbols(statement: Statement, settings: Settings) -> Statement:
    """Give every symbol the value that the options have for it."""
    if "t" in settings.values:
        raise InputError("here t is given by itself (-t), and not among the symbols (--at)")
    statement = with_values(statement, settings.values)
    if names := [statement.system.names[j] for j in statement.symbols]:
        example = " ".join(f"--at {name}=..." for name in names[:3])
        raise InputError(f"{statement.name} needs a value of {', '.join(names)} ({example})")
    return statement


def symbolic(statement: Statement, settings: Settings) -> tuple[Statement, tuple[int, ...] | None]:
    """Return the statement for a formula in symbols, and the point if each has a value."""
    values, names = settings.values, symbol_names(statement)
    fixed = with_values(statement, values)
    point = None if symbol_names(fixed) else (1, *(values[name] for name in names))
    statement = restricted(statement if point else fixed, settings)
    refused = {
        "--up-to-symmetry": settings.up_to_symmetry,
        "--interior": settings.interior,
        "--checkpoint": settings.checkpoint is not None,
        "a count over some of the variables": statement.hidden,
        "optimal solutions": seeks_optimum(statement, settings),
    }
    for name in filter(refused.__getitem__, refused):
        raise InputError(f"a formula in symbols is not available with {name}. `count --at` is")
    return statement, point


def _interior(statement: Statement, t: int | None) -> Statement:
    if statement.constraints:
        label = statement.constraints[0].label
        raise InputError(f"--interior has no meaning without a polytope, and {label} is not linear")
    whole = dilates_of(Instance(statement))
    if not whole.homogeneous and t is None:
        return whole.statement
    closed = whole.system.closure()
    shape = Instance(statement.with_system(closed if t is None else closed.sliced(t)))
    if shape.dimension < 0:
        return whole.statement
    if not shape.bounded:
        raise InfiniteCountError("--interior needs a polytope, and the set is unbounded")
    rows = interior_of(shape).system.rows
    if t is not None:
        return statement.with_rows(row.at(1) for row in rows)
    return whole.statement.with_rows(row for row in rows if row not in whole.system.rows)


def weights(statement: Statement, settings: Settings, counted: Statement) -> tuple[Weight, ...]:
    """Return the weights of the file and of the options. `counted` is the variant that is meant."""
    own, found = statement.weight, list[Weight]()
    if own and settings.up_to_symmetry:
        raise InputError(f"the weights in {statement.name} have no meaning --up-to-symmetry")
    if settings.weight is not None:
        found.append(polynomial_in(settings.weight, counted, "--weight"))
    elif isinstance(own, Polynomial):
        note(f"each solution counts for the polynomial in {statement.name}; --weight 1 counts them")
        found.append(own)
    if isinstance(own, LiteralWeights):
        found.append(own)
    weighed = (
        {j for j, *_ in own.factors} if isinstance(own, LiteralWeights) else own.variables
        for own in found
    )
    for j in sorted(set[int]().union(*weighed) - {T, *counted.counted, *counted.symbols}):
        raise InputError(f"{statement.shown_names[j]} has a weight, so the count must be over it")
    return tuple(found)


def multiplier(statement: Statement, settings: Settings) -> int | Fraction:
    """Return the factor of a plain count. With it, no other count is known."""
    asked = [name for name, value in settings.described().items() if value and name != "objective"]
    if asked and (statement.left_out or statement.multiplier != 1):
        _require_every_variable(statement)
        option = f"--{asked[0].replace('_', '-')}"
        raise InputError(f"{statement.name} multiplies its count, which leaves {option} no meaning")
    is_fraction = isinstance(statement.weight, LiteralWeights)
    return Fraction(statement.multiplier) if is_fraction else statement.multiplier


def note_unweighted(statement: Statement) -> None:
    """Warn that the solutions themselves do not show a file's multiplier or its weights."""
    _require_every_variable(statement)
    if statement.multiplier != 1:
        factor = decimal(statement.multiplier)[:30]
        warn(f"{statement.name} multiplies its count by {factor}, which is left out here")
    if statement.weight:
        warn(f"{statement.name} has weights, which are left out here")


def _require_every_variable(statement: Statement) -> None:
    if statement.left_out:
        raise TooLargeError(
            f"with the {statement.left_out:,} that no clause uses, {statement.name} has over "
            f"{MAX_VARIABLES:,} variables, so only its plain count can be given"
        )


def seeks_optimum(statement: Statement, settings: Settings) -> bool:
    """Say whether only optimal solutions count. An objective must be dealt with in some way."""
    objective, choice = statement.objective, settings.objective or statement.objective_choice
    if objective and not choice:
        raise InputError(
            f"{statement.name} has an objective. Count its optimal solutions with "
            "`--objective optimal`, or all with `--objective ignore` (in Python, objective=...)"
        )
    if objective and objective.flaw and choice == "optimal":
        raise InputError(objective.flaw)
    return bool(objective) and choice == "optimal"


def dilates(instance: Instance, settings: Settings, purpose: str) -> Instance:
    """Return the instance as one whose counts at all t are asked for, or say why they cannot be."""
    statement = instance.statement
    if not statement.has_t:
        raise InputError(
            f"{purpose} needs a dilation t, and {statement.name} has none. "
            "from_cpsat and from_pulp take one"
        )
    if statement.hidden or seeks_optimum(statement, settings):
        what = "a count over some of the variables" if statement.hidden else "optimal solutions"
        raise InputError(f"{purpose} is not available for {what}. `count` serves any t")
    if settings.interior and not instance.homogeneous:
        require_one_polytope(instance, f"with --interior, {purpose}")
    return dilates_of(instance)


def cone(instance: Instance, settings: Settings) -> Instance:
    """Return the instance as a cone that t grades, or say why its solutions are not one."""
    purpose, statement = "a Hilbert basis", instance.statement
    if statement.hidden or seeks_optimum(statement, settings):
        what = "a count over some of the variables" if statement.hidden else "optimal solutions"
        raise InputError(f"{purpose} has no meaning for {what}")
    if statement.constraints:
        raise InputError(
            f"{purpose} needs a cone, and {statement.constraints[0].label} is not linear"
        )
    require_one_polytope(instance := dilates_of(instance), purpose)
    for row in (row for row in instance.system.rows if row.relation == ">"):
        raise InputError(f"{purpose} needs a closed cone, and {row.label or 'a row'} is strict")
    if any(row.dilated for row in instance.system.rows):
        return instance
    # Left free, t would add an element of its own.
    return Instance(replace(instance.statement.with_rows([Affine.of(T).row("==")]), uses_t=True))


def needs_t(statement: Statement) -> bool:
    return statement.uses_t and statement.default_t is None


def meant_t(statement: Statement, t: int | None) -> int:
    """Return the t at which a count is made, which the caller may have left out."""
    if t is not None or not statement.undilated:
        return checked_t(statement, t)
    if not needs_t(statement.undilated):
        return checked_t(statement.undilated, None)
    return Instance(statement.undilated).step


def checked_ts(statement: Statement, ts: Iterable[int]) -> list[int]:
    if not isinstance(ts, Iterable):
        raise InputError(f"expected several values of t, not {ts!r}")
    values = [checked_t(statement, whole_number(t, "t")) for t in islice(ts, MAX_RANGE_LENGTH + 1)]
    if len(values) > MAX_RANGE_LENGTH:
        raise TooLargeError(f"at most {MAX_RANGE_LENGTH:,} values of t can be asked at once")
    return values


def checked_t(statement: Statement, t: int | None) -> int:
    if t is None:
        if needs_t(statement):
            raise InputError(f"{statement.name} needs a value of t (-t)")
        t = statement.default_t
        if t is None:
            return max(0, statement.t_domain[0][0]) if statement.t_domain else 1
    t = natural_number(t, "t")
    if statement.t_domain and not any(low <= t <= high for low, high in statement.t_domain):
        domain = ", ".join(f"{low}..{high}" for low, high in statement.t_domain)
        raise InputError(f"t = {brief(t)} is outside the domain of the dilation variable, {domain}")
    return t
