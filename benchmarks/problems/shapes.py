"""Twenty models of unlike shapes, which played no part in the design of the trial.

`--set shape=NAME` picks one. `JOBS` has the command for each.
"""

from collections.abc import Callable
from itertools import combinations, pairwise, product
from random import Random
from typing import Any

from ipcount import Model

SHAPES: dict[str, Callable[[Model, int], None]] = {}
JOBS: list[str] = []


def build(model: Model, n: int, shape: str) -> None:
    SHAPES[shape](model, n)


def _job(line: str) -> Callable[[Callable[[Model, int], None]], None]:
    def register(function: Callable[[Model, int], None]) -> None:
        SHAPES[function.__name__] = function
        command, options = line.split(" ", 1)
        JOBS.append(f"{command} {__file__} --set shape={function.__name__} {options}")

    return register


def _numbers(model: Model, count: int, low: int, high: int) -> list[Any]:
    return [model.new_int_var(low, high, f"v{len(model.proto.variables)}") for _ in range(count)]


@_job("count -n 12")
def langford(model: Model, n: int) -> None:
    first = _numbers(model, n, 0, 2 * n - 1)
    second = [place + k + 2 for k, place in enumerate(first)]
    for place in second:
        model.add(place < 2 * n)
    model.add_all_different([*first, *second])


@_job("count -n 11")
def costas(model: Model, n: int) -> None:
    p = _numbers(model, n, 0, n - 1)
    model.add_all_different(p)
    for gap in range(1, n - 1):
        model.add_all_different([p[i + gap] - p[i] for i in range(n - gap)])


@_job("count -n 9 -t 50")
def golomb(model: Model, n: int) -> None:
    marks = model.cells(n)
    model.add(marks[0] == 0)
    model.add(marks[-1] == model.t)
    for a, b in pairwise(marks):
        model.add(a < b)
    model.add_all_different([b - a for a, b in combinations(marks, 2)])


@_job("count -n 12")
def all_intervals(model: Model, n: int) -> None:
    notes, steps = _numbers(model, n, 0, n - 1), _numbers(model, n - 1, 1, n - 1)
    for step, (a, b) in zip(steps, pairwise(notes), strict=True):
        model.add_abs_equality(step, a - b)
    model.add_all_different(notes)
    model.add_all_different(steps)


@_job("count -n 250")
def parking(model: Model, n: int) -> None:
    spots = model.cells(n)
    for k, spot in enumerate(spots):
        model.add(spot <= 2 * k)
    for a, b in pairwise(spots):
        model.add(a <= b)


@_job("count -n 5 -t 1000")
def gelfand_tsetlin(model: Model, n: int) -> None:
    above: Any = [k * model.t for k in range(n)]
    for size in range(n - 1, 0, -1):
        row = model.cells(size)
        for k, entry in enumerate(row):
            model.add(above[k] <= entry)
            model.add(entry <= above[k + 1])
        above = row


@_job("formula -n 8")
def zigzag(model: Model, n: int) -> None:
    x = model.cells(n)
    for k in range(n):
        model.add(x[k] + x[(k + 1) % n] + x[(k + 2) % n] <= model.t)


@_job("count -n 34")
def subset_sum(model: Model, n: int) -> None:
    chance = Random(1)
    weights = [chance.randrange(10**4, 10**5) for _ in range(n)]
    taken = _numbers(model, n, 0, 1)
    model.add(sum(w * x for w, x in zip(weights, taken, strict=True)) == sum(weights) // 2)


@_job("count -n 26")
def market_split(model: Model, n: int) -> None:
    chance, taken = Random(2), _numbers(model, n, 0, 1)
    for _ in range(3):
        weights = [chance.randrange(100) for _ in range(n)]
        model.add(sum(w * x for w, x in zip(weights, taken, strict=True)) == sum(weights) // 2)


@_job("count -n 16")
def dominoes(model: Model, n: int) -> None:
    covers: dict[tuple[int, int], list[Any]] = {(i, j): [] for i in range(n) for j in range(n)}
    for (i, j), (down, across) in product(list(covers), [(0, 1), (1, 0)]):
        if (i + down, j + across) in covers:
            placed = model.new_bool_var(f"d{i},{j},{down}")
            covers[i, j].append(placed)
            covers[i + down, j + across].append(placed)
    for own in covers.values():
        model.add_exactly_one(own)


@_job("count -n 60")
def sparse_colouring(model: Model, n: int) -> None:
    colour = _numbers(model, n, 0, 2)
    for a, b in Random(3).sample(list(combinations(range(n), 2)), 3 * n // 2):
        model.add(colour[a] != colour[b])


@_job("count -n 14")
def tours(model: Model, n: int) -> None:
    pairs = [(a, b) for a in range(n) for b in range(n) if (b - a) % n in (1, 2, 3, 5, 8)]
    model.add_circuit([(a, b, model.new_bool_var(f"a{a},{b}")) for a, b in pairs])


@_job("count -n 25")
def nonogram(model: Model, n: int) -> None:
    chance, x = Random(4), model.cells(n, n)
    picture = [[int(chance.random() < 0.55) for _ in range(n)] for _ in range(n)]
    for line, drawn in zip([*x, *x.T], [*picture, *zip(*picture, strict=True)], strict=True):
        word = "0" + "0".join(filter(None, "".join(map(str, drawn)).split("0"))) + "0"
        moves = [(k, int(b), k + 1) for k, b in enumerate(word[1:])]
        moves += [(k, 0, k) for k, a in enumerate(word) if a == "0"]
        model.add_automaton(list(line), 0, [len(word) - 2, len(word) - 1], moves)


@_job("count -n 7")
def workshop(model: Model, n: int) -> None:
    lengths = [1 + k % 3 for k in range(n)]
    starts = [_numbers(model, 1, 0, 2 * n + 3 - length)[0] for length in lengths]
    pairs = zip(starts, lengths, strict=True)
    spans = [model.new_fixed_size_interval_var(start, length, "") for start, length in pairs]
    model.add_no_overlap(spans)
    model.add(starts[0] < starts[-1])


@_job("count -n 400")
def pythagorean(model: Model, n: int) -> None:
    sides, squares = _numbers(model, 3, 1, n), _numbers(model, 3, 1, n * n)
    for side, square in zip(sides, squares, strict=True):
        model.add_multiplication_equality(square, side, side)
    model.add(squares[0] + squares[1] == squares[2])


@_job("count -n 9")
def idempotent_maps(model: Model, n: int) -> None:
    image = _numbers(model, n, 0, n - 1)
    for value in image:
        model.add_element(value, image, value)


@_job("count -n 20 --over v*")
def reachable_sums(model: Model, n: int) -> None:
    totals, chance = _numbers(model, 2, 0, 9 * n), Random(5)
    taken = [model.new_bool_var(f"taken{k}") for k in range(n)]
    for total in totals:
        model.add(total == sum(chance.randrange(10) * x for x in taken))


@_job("count -n 18 --up-to-symmetry")
def bracelets(model: Model, n: int) -> None:
    beads = model.cells(n)
    for k in range(n):
        model.add(beads[k] <= 3)
        model.add(beads[k] != beads[k - 1])
    model.declare_symmetry(beads[[*range(1, n), 0]])
    model.declare_symmetry(beads[::-1])


@_job("count -n 5 -t 0..40")
def polygons(model: Model, n: int) -> None:
    sides, longest = model.cells(n), model.cells(1)[0]
    model.add(sum(sides) == model.t)
    model.add_max_equality(longest, sides)
    model.add(2 * longest < model.t)


@_job("count -n 6 -t 12")
def slanted_ball(model: Model, n: int) -> None:
    chance, x = Random(6), _numbers(model, n, -(10**4), 10**4)
    for _ in range(4 * n):
        height = sum(chance.randint(-40, 40) * own for own in x)
        model.add(height <= 60 * model.t)
        model.add(-height <= 60 * model.t)
