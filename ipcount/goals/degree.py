"""The degree of the formula, from the rank of a linear program if that settles it."""

from dataclasses import dataclass, replace

from ipcount.goals.formula import CheckedFormula
from ipcount.planning.plan import Goal, Question, Split, known
from ipcount.reduction.degrees import degree_by_rank
from ipcount.reduction.homogeneity import all_dilates
from ipcount.runtime.runner import Runner


@dataclass(frozen=True)
class Degree(Goal):
    """The degree, which the orbits share with the solutions."""

    purpose = "a degree"
    refused, ignored = ("weight",), ("positive", "up_to_symmetry", "group")

    def settled(self, question: Question, runner: Runner) -> Question:
        return replace(question, instance=all_dilates(question.instance, self.purpose))

    def plan(self, question: Question) -> Split:
        most, exact = degree_by_rank(question.instance)
        if exact:
            return known([most])
        formula = question.asking(CheckedFormula())
        return Split.of_one("formula", formula, lambda found: [found[0].series.degree])
