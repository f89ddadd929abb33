"""A problem as the input of another tool."""

from dataclasses import dataclass

from ipcount.errors import InputError
from ipcount.formats.writers import WRITERS
from ipcount.planning.plan import Goal, Question, Split, known


@dataclass(frozen=True)
class Export(Goal):
    """The text of a file. Without t, a homogeneous system is left for the tool to dilate."""

    t: int | None
    to: str

    purpose, ignored = "an export", ("checkpoint",)

    @property
    def ts(self) -> list[int] | None:
        return None if self.t is None else [self.t]

    def plan(self, question: Question) -> Split:
        statement = question.instance.statement
        if statement.hidden:
            raise InputError("a file cannot say to count over some variables only")
        if self.to == "cpsat":
            from ipcount.engines.cpsat.boxes import proto_text

            return known([proto_text(question.instance, 1 if self.t is None else self.t)])
        if self.to not in WRITERS:
            raise InputError(f"unknown format {self.to!r}; use {', '.join([*WRITERS, 'cpsat'])}")
        if statement.constraints:
            label = statement.constraints[0].label
            raise InputError(f"the {self.to} format is linear, and {label} is not. Export to cpsat")
        return known([WRITERS[self.to](statement.system, self.t)])
