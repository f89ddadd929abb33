"""What the items of a Normaliz file mean together."""

import logging
from dataclasses import dataclass, field

from ipcount.formats.scanner import Number, cleared
from ipcount.system import LinearSystem, Relation, Row, Statement, terms_of

_log = logging.getLogger("ipcount")


@dataclass
class NormalizCone:
    """Rows are kept as `terms  relation  constant` until it is known what t means."""

    rows: list[Row] = field(default_factory=list)
    forms: dict[str, Row] = field(default_factory=dict)  # the grading and the dehomogenization
    helpers: int = 0  # a congruence is an equation with one more free variable
    has_inequalities: bool = False
    inhomogeneous: bool = False

    def mention(self, kind: str) -> None:
        """Even an empty matrix counts as an item of its type."""
        self.has_inequalities |= kind.endswith(("inequalities", "signs", "excluded_faces"))
        self.inhomogeneous |= kind.startswith(("inhom_", "strict_"))

    def add(self, kind: str, values: list[Number], label: str) -> str | None:
        """Add one row or vector. Returns what is wrong with it, if anything."""
        self.mention(kind)
        linear = kind.endswith(("inequalities", "equations", "excluded_faces"))
        if not linear and any(value.denominator != 1 for value in values):
            return f"{kind} takes only integers"
        numbers = cleared(values)
        if kind in ("grading", "dehomogenization"):
            if kind in self.forms:
                return f"there is a {kind} already"
            self.forms[kind] = Row(terms_of(enumerate(numbers)), "==", label=label)
        elif kind.endswith("signs"):
            if not set(numbers) <= {-1, 0, 1}:
                return f"{kind} takes only -1, 0 and 1"
            least = int(kind == "strict_signs")
            self.rows += [Row(((j, s),), ">=", 0, least, label) for j, s in enumerate(numbers) if s]
        else:
            modulus = numbers.pop() if kind.endswith("congruences") else None
            if modulus == 0:
                return "the modulus is 0"
            constant = (
                -numbers.pop() if kind.startswith("inhom_") else int(kind == "strict_inequalities")
            )
            if modulus:
                numbers += [0] * self.helpers + [-modulus]
                self.helpers += 1
            relation: Relation = (
                ">=" if "inequalities" in kind else ">" if "excluded" in kind else "=="
            )
            self.rows.append(Row(terms_of(enumerate(numbers)), relation, 0, constant, label))
        return None

    def statement(self, name: str, size: int) -> Statement:
        names = [f"x[{j + 1}]" for j in range(size)] + [f"k[{j + 1}]" for j in range(self.helpers)]
        rows = list(self.rows)
        if not self.has_inequalities:
            rows += [Row(((j, 1),), ">=", label=f"{names[j]} >= 0") for j in range(size)]
        if "dehomogenization" in self.forms:
            rows.append(self.forms["dehomogenization"]._replace(constant=1))
        if "grading" in self.forms:
            _log.info("t is the degree by the grading as written, with no grading denominator")
            rows.append(self.forms["grading"]._replace(dilated=1))
        else:
            rows = [row._replace(dilated=row.constant, constant=0) for row in rows]
            if not self.inhomogeneous and not self.forms:
                _log.info("the file gives a cone with no grading, and none is guessed")
        system = LinearSystem(tuple(names), tuple(rows))
        return Statement(name, system, cells=tuple(range(size)), helpers=self.helpers, default_t=1)
