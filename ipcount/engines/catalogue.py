"""What each engine can do, as data, so that choosing among them imports none."""

import importlib
from dataclasses import dataclass
from typing import Any, get_args

from ipcount.statement.constraints import (
    AllDifferent,
    Clause,
    Constraint,
)

_EVERY_KIND = get_args(Constraint)


@dataclass(frozen=True)
class Engine:
    name: str
    kinds: tuple[type[Constraint], ...] = ()  # that it serves beside linear rows
    projects: bool = False  # whether it counts over some of the variables
    formula_turn: int | None = None  # when it is asked for a formula; None: only by name
    series: bool = False  # whether it finds a series itself, with no interpolation
    constants: bool = False  # whether it does so for a system with constants too
    sections: bool = False  # whether it has `offer_sections`
    lists: bool = False  # whether it has `solutions`
    ranks: bool = False  # whether it has `ranking`
    gains_by_symmetry: bool = False  # whether it is given the statement with its symmetry broken
    by_vertices: bool = False  # whether it starts from the polytope's vertices
    general: bool = True  # whether it serves every linear system
    quick: bool = False  # whether its offers cost next to nothing
    reference: bool = False  # whether it enumerates the model as it stands

    @property
    def module(self) -> Any:
        return importlib.import_module(f"ipcount.engines.{self.name}")


# Those that are quick to ask come first.
ENGINES = (
    Engine("fourier", formula_turn=0, general=False, quick=True),
    Engine("transfer", _EVERY_KIND, projects=True, formula_turn=3, ranks=True, quick=True),
    Engine("cones", formula_turn=1, series=True),
    Engine(
        "simplices", formula_turn=2, series=True, constants=True, sections=True, by_vertices=True
    ),
    Engine("lifting", formula_turn=4, by_vertices=True),
    Engine("search", (Clause, AllDifferent), lists=True, gains_by_symmetry=True),
    Engine("cpsat", _EVERY_KIND, projects=True, lists=True, reference=True),
)
BY_NAME = {engine.name: engine for engine in ENGINES}
REFERENCE = next(engine for engine in ENGINES if engine.reference)


def for_counts(choice: str) -> list[Engine]:
    """`choice` is an engine's name, or "auto"."""
    return list(ENGINES) if choice == "auto" else [BY_NAME[choice]]


def for_formulas(choice: str) -> list[Engine]:
    if choice != "auto":
        return [BY_NAME[choice]]
    return sorted(
        (e for e in ENGINES if e.formula_turn is not None), key=lambda e: e.formula_turn or 0
    )
