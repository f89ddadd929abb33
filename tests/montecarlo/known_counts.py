"""Models of many shapes, each with a count that is published or follows from a short argument.

A builder fills a model, and returns its count.
"""

import itertools
import math
import random
from collections import Counter
from functools import partial

from support import published_polynomial

import ipcount
from ipcount.api.approximation import approximation_of
from ipcount.api.calls import call_of
from ipcount.api.subject import Subject

CASES = {}


def shipped(name, count, model, t=None, options=None, **parameters):
    CASES[name] = lambda: (ipcount.load(model, **parameters), t, options or {}, count)


def case(builder, name=None):
    def make():
        count = builder(model := ipcount.Model())
        return ipcount.from_cpsat(model, model.t), None, {}, count

    CASES[name or builder.__name__] = make
    return builder


def without_exact_engines(problem, t, options, error, seed, methods=("annealing", "paths")):
    subject = Subject(problem._statement)
    call = call_of(subject, "approximate", t, options, error, seed, methods, False)
    return approximation_of(call.result(), 1)


def integers(model, count, low, high):
    return [model.new_int_var(low, high, f"x{k}") for k in range(count)]


def booleans(model, keys):
    return {key: model.new_bool_var(str(key)) for key in keys}


def permutation(model, n):
    model.add_all_different(x := integers(model, n, 0, n - 1))
    return x


def grid(n):
    cells = list(itertools.product(range(n), repeat=2))
    return cells, [(a, b) for a, b in itertools.combinations(cells, 2) if math.dist(a, b) == 1]


# OEIS A006052, A271104, A081262, A027567, A002860 and A107739, with their symmetries.
shipped("magic_4", 7040, "traditional", n=4)
shipped("magic_4_orbits", 880, "traditional", options={"up_to_symmetry": True}, n=4)
shipped("semimagic_4", 549504, "traditional", n=4, family="semimagic")
shipped("associative_5", 388352, "traditional", n=5, family="associative")
shipped("panmagic_4", 384, "traditional", n=4, family="panmagic")
shipped("latin_6", 812851200, "latin", n=6)
shipped("sudoku_4", 288, "sudoku", n=2)
shipped("semimagic_4_at_50", int(published_polynomial(4, 50)), "semimagic", 50, n=4)
# 2/9 t^2 + 2/3 t + 1, and with distinct positive entries 2/9 t^2 - 32/9 t + 16.
shipped("magic_3_at_3000", 2002001, "magic", 3000, n=3)
shipped("distinct_3_at_90", 1496, "magic", 90, {"positive": True, "distinct": True}, n=3)
# Diaconis and Gangolli's table of hair and eye colours.
MARGINS = {"rows": [220, 215, 93, 64], "columns": [108, 286, 71, 127]}
shipped("uneven_table", 1225914276768514, "table", **MARGINS)


def queens(n, count, model):
    x = permutation(model, n)
    for sign in (1, -1):
        model.add_all_different([x[i] + sign * i for i in range(n)])
    return count


case(partial(queens, 12, 14200), "queens_12")  # A000170


@case
def queens_by_pairs(model):
    x = integers(model, 6, 0, 5)
    for (i, a), (j, b) in itertools.combinations(enumerate(x), 2):
        for gap in (0, j - i, i - j):
            model.add(a != b + gap)
    return 4


@case
def derangements(model):
    for i, x in enumerate(permutation(model, 20)):
        model.add(x != i)
    return sum((-1) ** k * math.perm(20, 20 - k) for k in range(21))


@case
def injections(model):
    model.add_all_different(x := integers(model, 8, 1, 11))
    model.add(x[0] < x[1])
    model.add(x[1] < x[2])
    return math.perm(11, 8) // 6


@case
def langford(model):
    x = integers(model, 7, 0, 13)
    model.add_all_different(x + [x[k] + k + 2 for k in range(7)])
    for k in range(7):
        model.add(x[k] + k + 2 <= 13)
    return 2 * 26  # A014552


@case
def costas(model):
    x = permutation(model, 7)
    for gap in range(1, 6):
        model.add_all_different([x[i + gap] - x[i] for i in range(7 - gap)])
    return 200  # A008404


@case
def heavy_row_and_column(model):
    """Bezáková, Sinclair, Štefankovič and Vigoda's trap for sequential sampling."""
    rows, columns = [1] * 5 + [4], [1] * 6 + [3]
    x = booleans(model, itertools.product(range(6), range(7)))
    for i, total in enumerate(rows):
        model.add(sum(x[i, j] for j in range(7)) == total)
    for j, total in enumerate(columns):
        model.add(sum(x[i, j] for i in range(6)) == total)
    return sum(
        math.comb(6, 4 - shared) * math.comb(5, 3 - shared) * math.factorial(2 + shared)
        for shared in (0, 1)
    )


@case
def odd_sum(model):
    x, y = integers(model, 6, 0, 9), model.new_int_var(0, 2, "y")
    model.add(2 * sum(x) + 3 * y == 21)
    return math.comb(14, 5)


@case
def even_degrees(model):
    edges = booleans(model, itertools.combinations(range(6), 2))
    for v, half in enumerate(integers(model, 6, 0, 2)):
        model.add(sum(x for edge, x in edges.items() if v in edge) == 2 * half)
    return 2**10


@case
def parities(model):
    x = booleans(model, range(18))
    for k in range(0, 16, 2):
        model.add_bool_xor([x[k], x[k + 1], x[k + 2]])
    return 2**10


@case
def far_clusters(model):
    side = model.new_bool_var("side")
    for x in integers(model, 8, 0, 40):
        model.add(x <= 2).only_enforce_if(side)
        model.add(x >= 37).only_enforce_if(~side)
    return 3**8 + 4**8


@case
def narrow_heavy_cluster(model):
    """Most solutions lie in a corner, to which nothing draws a warm particle."""
    side, x = model.new_bool_var("side"), integers(model, 6, 0, 9)
    model.add(sum(x) <= 5).only_enforce_if(side)
    for a, b in itertools.pairwise(x):
        model.add(a == b).only_enforce_if(~side)
    return math.comb(11, 6) + 10


@case
def subset_sum(model):
    weights, sums = random.Random(1).sample(range(20, 200), 20), Counter([0])
    for weight in weights:
        sums += {total + weight: ways for total, ways in sums.items()}
    model.add(sum(w * x for w, x in booleans(model, weights).items()) == 601)
    return sums[601]


@case
def coins(model):
    coins = (1, 5, 10, 25, 50, 100)
    model.add(sum(c * x for c, x in zip(coins, integers(model, 6, 0, 1000), strict=True)) == 1000)
    return 2103596  # ways to change ten dollars


@case
def ascending(model):
    for a, b in itertools.pairwise(integers(model, 10, 0, 30)):
        model.add(a <= b)
    return math.comb(40, 10)


@case
def cycle_colourings(model):
    x = integers(model, 15, 0, 2)
    for k in range(15):
        model.add(x[k - 1] != x[k])
    return 2**15 - 2


@case
def hard_squares(model):
    cells, edges = grid(6)
    x = booleans(model, cells)
    for a, b in edges:
        model.add_bool_or([~x[a], ~x[b]])
    return 5598861  # A006506


@case
def dominoes(model):
    cells, edges = grid(6)
    x = booleans(model, edges)
    for cell in cells:
        model.add_exactly_one(x[edge] for edge in edges if cell in edge)
    return 6728  # A004003


@case
def random_clauses(model):
    chance, x = random.Random(3), booleans(model, range(14))
    clauses = [[(j, chance.random() < 0.5) for j in chance.sample(range(14), 3)] for _ in range(50)]
    for clause in clauses:
        model.add_bool_or([x[j] if sign else ~x[j] for j, sign in clause])
    points = itertools.product((False, True), repeat=14)
    return sum(all(any(p[j] == sign for j, sign in c) for c in clauses) for p in points)


@case
def tours(model):
    arcs = booleans(model, itertools.permutations(range(5), 2))
    model.add_circuit([(*arc, x) for arc, x in arcs.items()])
    return math.factorial(4)


@case
def connected_sets(model):
    cells, edges = grid(4)
    places = [(cells.index(a), cells.index(b)) for a, b in edges]
    model.add_connected(list(booleans(model, cells).values()), edges=places)
    return 11506 + 1  # A059525, and the empty set


@case
def no_three_ones(model):
    moves = [(0, 0, 0), (1, 0, 0), (2, 0, 0), (0, 1, 1), (1, 1, 2)]
    model.add_automaton(integers(model, 20, 0, 1), 0, [0, 1, 2], moves)
    return 223317  # A000073


@case
def walks_by_table(model):
    steps = [(a, (a + d) % 7) for a in range(7) for d in (1, 2, 4)]
    for pair in itertools.pairwise(integers(model, 12, 0, 6)):
        model.add_allowed_assignments(pair, steps)
    return 7 * 3**11


@case
def singular_matrices(model):
    a, b, c, d = integers(model, 4, -6, 6)
    product = model.new_int_var(-36, 36, "product")
    model.add_multiplication_equality(product, [a, d])
    model.add_multiplication_equality(product, [b, c])
    ways = Counter(p * q for p in range(-6, 7) for q in range(-6, 7))
    return sum(n * n for n in ways.values())


@case
def given_maximum(model):
    model.add_max_equality(7, integers(model, 10, 0, 20))
    return 8**10 - 7**10
