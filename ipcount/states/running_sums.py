"""Rows on ever longer sums share one number, where each would otherwise keep its own.

Rows on a + b, a + b + c and a + b + c + d get new variables for their sums. Each is then the sum
before it and one more term, and the rows themselves are bounds on those variables.
"""

from collections import Counter, defaultdict

from ipcount.statement.components import components
from ipcount.statement.ground import Ground
from ipcount.statement.linear import Affine, Row, Terms, negated
from ipcount.turns import ticking

_SHORTEST, _LEAST_CHAIN = 3, 5  # terms of a sum, and sums that are worth sharing
_NEAREST = 2  # lengths, at which a shorter sum is looked for


def with_running_sums(ground: Ground) -> Ground | None:
    """Return None if the new bounds show that there is no solution."""
    inner = _inner_sums({_form(row) for row in ground.rows if len(row.terms) >= _SHORTEST})
    number = {form: k for k, form in enumerate({*inner, *inner.values()})}
    links = list(inner.items())
    chains = components([{number[form], number[shorter]} for form, shorter in links])
    shared = {form for own in chains if len(own) >= _LEAST_CHAIN for k in own for form in links[k]}
    if not shared:
        return ground
    ranges, rows, sums = ground.ranges[:], list[Row](), dict[Terms, Affine]()
    for form in sorted(shared, key=lambda form: (len(form), form)):
        value = Affine(form)
        if shorter := inner.get(form):
            sign = 1 if shorter[0] in form else -1
            value += sign * (sums[shorter] - Affine(shorter))
        sums[form] = Affine.of(len(ranges))
        ranges.append(ground.range_of(Affine(form)))
        rows.append((value - sums[form]).row("=="))
    for row in ground.rows:
        if row.terms and (total := sums.get(_form(row))):
            row = row._replace(terms=((1 if row.terms[0][1] > 0 else -1) * total).terms)
        rows.append(row)
    box = Ground(ranges, [], []).box
    if not (box.propagate(rows[::-1]) and box.propagate(rows)):
        return None
    return Ground(box.ranges(), rows, ground.constraints)


def _form(row: Row) -> Terms:
    return row.terms if row.terms[0][1] > 0 else negated(row.terms)


def _inner_sums(forms: set[Terms]) -> dict[Terms, Terms]:
    """For each sum that has most of its terms from a shorter one, up to sign, return that one."""
    lengths = sorted({len(form) for form in forms})
    if len(lengths) < _LEAST_CHAIN:
        return {}
    uses = Counter(j for form in forms for j, _ in form)
    by_rarest: dict[tuple[int, int], list[Terms]] = defaultdict(list)
    for form in sorted(forms):
        by_rarest[min((j for j, _ in form), key=uses.__getitem__), len(form)].append(form)
    inner = {}
    for form in ticking(sorted(forms)):
        shorter = [n for n in lengths if len(form) < 2 * n < 2 * len(form)][: -_NEAREST - 1 : -1]
        signed = set(form), set(negated(form))
        near = (other for n in shorter for j, _ in form for other in by_rarest.get((j, n), ()))
        if found := next((own for own in near if any(s.issuperset(own) for s in signed)), None):
            inner[form] = found
    return inner
