"""Small random models as plain data. Each is written as a model file, and is read by the oracle."""

import functools
import itertools
import math
from dataclasses import dataclass, field

import numpy as np

SHAPES = [(2,), (2,), (3,), (3,), (1, 3), (2, 2)]
ONE = "1"  # the key of a linear form's constant
RELATIONS = {"<=": np.less_equal, ">=": np.greater_equal, "==": np.equal}


@dataclass
class Spec:
    """A linear form is a dict from names to coefficients. No variable passes the sum of `caps`."""

    shape: tuple
    caps: dict = field(default_factory=dict)
    symbols: tuple = ()
    extra: bool = False  # whether there is a variable y beside the cells
    rows: list = field(default_factory=list)  # each is a form, and its relation to 0
    others: list = field(default_factory=list)  # each is a kind, and its forms
    moves: list = field(default_factory=list)  # permutations of the cells that keep the text
    declared: bool = False  # whether the model declares those
    default_t: int | None = None
    objective: dict | None = None  # which is minimised
    over: tuple | None = None
    statistic: dict = field(default_factory=dict)

    @property
    def cells(self):
        return [f"x[{','.join(map(str, index))}]" for index in np.ndindex(self.shape)]

    @property
    def variables(self):
        return self.cells + ["y"] * self.extra

    @property
    def forms(self):
        stated = [form for form, _ in self.rows] + [f for _, own in self.others for f in own]
        return [*stated, self.objective or {}]

    @property
    def uses_t(self):
        return any("t" in form for form in self.forms)

    def source(self):
        lines = ["t = model.t", f"x = model.cells{self.shape}"]
        lines += ["y = model.cells(1)[0]; y.name = 'y'"] * self.extra
        lines += [f"{name} = model.symbol('{name}')" for name in self.symbols]
        lines += [f"model.add({text_of(form)} {relation} 0)" for form, relation in self.rows]
        for kind, forms in self.others:
            first, *rest = texts = list(map(text_of, forms))
            lines.append(
                {
                    "nonzero": f"model.add({first} != 0)",
                    "different": f"model.add_all_different([{', '.join(texts)}])",
                    "maximum": f"model.add_max_equality({first}, [{', '.join(rest)}])",
                }[kind]
            )
        if self.declared:
            lines += [
                f"model.declare_symmetry(x.ravel()[{list(g)}].reshape(x.shape))" for g in self.moves
            ]
        if self.default_t is not None:
            lines.append(f"model.default_t = {self.default_t}")
        if self.objective:
            lines.append(f"model.minimize({text_of(self.objective)})")
        if self.over:
            lines.append(f"model.count_over([{', '.join(self.over)}])")
        lines.append(f"model.statistic('size', {text_of(self.statistic)})")
        return "def build(model):\n" + "".join(f"    {line}\n" for line in lines)


def text_of(form):
    return " + ".join(f"{a} * {name}" for name, a in form.items())


def turns_of(shape):
    """The rotations and reflections of an array."""
    cells, axes = np.arange(math.prod(shape)).reshape(shape), range(len(shape))
    images = (
        np.flip(cells.transpose(order), flips)
        for order in itertools.permutations(axes)
        for k in range(len(shape) + 1)
        for flips in itertools.combinations(axes, k)
    )
    return sorted({tuple(image.ravel().tolist()) for image in images if image.shape == shape})


def generated(moves, size):
    return _generated(frozenset(moves), size)


@functools.cache
def _generated(moves, size):
    group = [tuple(range(size))]
    for g in group:
        group += [h for h in {tuple(g[k] for k in move) for move in moves} if h not in group]
    return frozenset(group)


def random_spec(chance):
    spec = Spec(chance.choice(SHAPES))
    cells, flip = spec.cells, lambda odds: chance.random() < odds
    spec.symbols = chance.choice([(), (), (), (), ("b",), ("b",), ("b", "c")])
    spec.symbols = spec.symbols[: 5 - len(cells)]
    spec.extra = len(cells) < 4 and flip(0.25)
    with_t, with_constants = flip(0.85), flip(0.4)
    sides = ["t"] * with_t + [*spec.symbols] + [ONE] * (with_constants or not with_t)

    def form(terms, *always):
        own = {name: chance.choice([1, 1, -1, -1, 2]) for name in chance.sample(cells, terms)}
        own |= {name: chance.choice([1, -1]) for name in always}
        return own | {name: chance.choice([1, -1, -1]) for name in sides if flip(0.35)}

    spec.caps = {sides[0]: 1 if sides[0] != ONE else chance.randint(2, 4)}
    spec.caps |= {name: 1 for name in sides[1:] if flip(0.3)}
    less = {name: -a for name, a in spec.caps.items()}
    if flip(0.7):
        spec.rows.append((dict.fromkeys(cells, 1) | less, chance.choice(["==", "==", "<="])))
    else:
        spec.rows += [({cell: 1} | less, "<=") for cell in cells]
    if spec.extra:
        spec.rows.append(({"y": 1} | less, "<="))
        for _ in range(chance.choice([0, 1, 1, 1, 2])):
            link = form(chance.randint(1, 2), "y")
            spec.rows.append((link | {"y": link["y"] * chance.choice([1, 1, 2])}, _any(chance)))
    rows = [({chance.choice(cells): 1, name: -1}, "<=") for name in spec.symbols]
    rows += [(form(chance.randint(1, 2)), _any(chance)) for _ in range(chance.choice([0, 0, 1, 2]))]
    if with_constants and flip(0.3):
        rows += [({cell: 1, ONE: -1}, ">=") for cell in cells]
    others = []
    if flip(0.3):
        shifted = [{cell: 1, ONE: chance.choice([0, 0, 1, -1])} for cell in cells[:3]]
        first, *rest = ({cell: 1} for cell in chance.sample(cells, len(cells)))
        choices = [("nonzero", [form(2)]), ("different", shifted)]
        others.append(chance.choice([*choices, ("maximum", [first, rest[0], form(1)])]))
    if flip(0.5):
        shuffled = tuple(chance.sample(range(len(cells)), len(cells)))
        spec.moves = [chance.choice([*turns_of(spec.shape)[1:], shuffled])]
        spec.declared = flip(0.25)
    if spec.extra:  # its rows stay as they are
        spec.moves, spec.declared = [], False
    for g in sorted(generated(spec.moves, len(cells))):
        names = dict(zip(cells, (cells[k] for k in g), strict=True))

        def moved(form, names=names):
            return {names.get(name, name): a for name, a in form.items()}

        spec.rows += [row for f, r in rows if (row := (moved(f), r)) not in spec.rows]
        images = ((kind, list(map(moved, forms))) for kind, forms in others)
        spec.others += [own for own in images if own not in spec.others]
    spec.default_t = chance.randint(0, 5) if with_t and flip(0.3) else None
    spec.objective = form(2) if flip(0.15) else None
    spec.over = tuple(cells) if spec.extra and flip(0.5) else None
    spec.statistic = dict.fromkeys(cells, 1) if flip(0.5) else form(2)
    return spec


def _any(chance):
    return chance.choice(["<=", "<=", ">=", ">=", "=="])


def random_strip(chance):
    """Return the source of a model in n, and a test of whether some bits are a solution."""
    rules = [
        f"(x[i] + {chance.choice([1, -1])} * x[i - {gap}] {chance.choice(['<= 1', '>= 0', '!= 1'])}"
        f" for i in range({gap}, n))"
        for gap in chance.sample([1, 1, 2, 2, 3, 11, 12], chance.randint(1, 2))
    ]
    when = chance.choice(["n % 5 == 0", "n % 2", "n == 6", "n > 10", "n == 8", "n == 1", "n > 0"])
    rule = chance.choice(["x[0] + x[-1] <= 1", "x[0] == 2", "x[-1] == 1"])
    rules += [f"({rule} for _ in x[:1] if {when})"] * (chance.random() < 0.5)
    every = f"[own for rules in ({', '.join(rules)},) for own in rules]"
    source = f"""def build(model, n: int):
    x = model.cells(n)
    for cell in x:
        model.add(cell <= 1)
    for constraint in {every}:
        model.add(constraint)
"""
    return source, lambda x: eval(every, {"x": x, "n": len(x)})
