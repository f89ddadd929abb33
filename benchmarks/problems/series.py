"""Sets of n numbers from 1..n² that could be a line of a square that is magic up to a power."""

from ipcount import Model


def build(model: Model, n: int, power: int = 1) -> None:
    taken = {v: model.new_bool_var(f"x{v}") for v in range(1, n * n + 1)}
    for k in range(power + 1):
        model.add(sum(v**k * x for v, x in taken.items()) == sum(v**k for v in taken) // n)
