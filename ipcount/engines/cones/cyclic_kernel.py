"""Σ e^(s c·x) over the x ≥ 0 with Σ g_j x_j = β in Z/D, for all β at once, modulo a prime.

Each variable in turn solves F'(β) = F(β) + e^(s c) F'(β - g) along the cycles of g. Only the
characters that factor through Z/Q, for Q the lcm of all gcd(g_j, D), give poles at s = 0. So Z/Q is
summed on series in s, and the rest of Z/D at s = 0, by prefix sums.
"""

from typing import NamedTuple

from ipcount.kernels.arrays import Int64x1, Int64x2
from ipcount.kernels.compiler import entry, kernel
from ipcount.kernels.integers import gcd
from ipcount.kernels.lanes import Array

# Rows of Cycles.variables, and of a prime's table of coefficients.
WEIGHT, COST, INVERSE_PERIOD, INVERSE_LENGTH = range(4)
EXPONENTIAL, TODD = range(2)


class Cycles(NamedTuple):
    variables: Int64x2  # g, c, 1 / (c · the order of g in Z/Q), 1 / the order of g in Z/D
    regular: Int64x1  # for each β in Z/D
    singular: Int64x2  # for each β in Z/Q: s^d times the sum
    scratch: Int64x2  # three series


@kernel
def times(a: int, b: int, prime: int) -> int:
    """Both products may wrap in int64, but their difference is small and so comes out right."""
    rest = a * b - int(float(a) * float(b) / prime) * prime
    return rest + prime if rest < 0 else rest - prime if rest >= prime else rest


@kernel
def plus(a: int, b: int, prime: int) -> int:
    return a + b - prime if a + b >= prime else a + b


@kernel
def scale_into(series: Array, coefficients: Array, first: int, ratio: int, prime: int) -> None:
    for k in range(len(series)):
        series[k], first = times(first, coefficients[k], prime), times(first, ratio, prime)


@kernel
def multiply(series: Array, factor: Array, prime: int) -> None:
    for k in range(len(series) - 1, -1, -1):
        total = 0
        for i in range(k + 1):
            total += times(series[i], factor[k - i], prime)
        series[k] = total % prime


@kernel
def sum_regular(sums: Array, weight: int, inverse_length: int, prime: int) -> None:
    """The sums have mean 0 on each cycle, before and after."""
    order, cycles = len(sums), gcd(weight, len(sums))
    for start in range(cycles):
        running, total, place = 0, 0, start
        for _ in range(order // cycles):
            running = sums[place] = plus(running, sums[place], prime)
            total, place = plus(total, running, prime), plus(place, weight, order)
        shift = prime - times(total, inverse_length, prime)
        for place in range(start, order, cycles):
            sums[place] = plus(sums[place], shift, prime)


@kernel
def sum_singular(work: Cycles, j: int, table: Array, prime: int) -> None:
    sums, order, size = work.singular, len(work.singular), work.singular.shape[1]
    weight, cost = work.variables[WEIGHT, j] % order, work.variables[COST, j]
    cycles = gcd(weight, order)
    running = work.scratch[0]
    step = work.scratch[1]
    lap = work.scratch[2]
    scale_into(step, table[EXPONENTIAL], 1, cost, prime)
    period = times(cost, order // cycles, prime)
    scale_into(lap, table[TODD], prime - work.variables[INVERSE_PERIOD, j], period, prime)
    for start in range(cycles):
        place = start
        for k in range(size):
            running[k] = 0
        for _ in range(order // cycles):
            place = plus(place, weight, order)
            multiply(running, step, prime)
            for k in range(size):
                running[k] = plus(running[k], sums[place, k], prime)
        multiply(running, lap, prime)  # by s / (1 - e^(s · period)), for all further laps
        for turn in range(order // cycles):
            if turn:
                multiply(running, step, prime)
                for k in range(1, size):
                    running[k] = plus(running[k], sums[place, k - 1], prime)
            for k in range(size):
                sums[place, k] = running[k]
            place = plus(place, weight, order)


@entry
def sum_cone(
    work: Cycles,
    share: int,
    slope: int,
    classes: Int64x2,
    table: Int64x2,
    prime: int,
    found: Int64x2,
) -> None:
    """For each class (β, intercept), write k! times the coefficient of τ^k. `share` is Q / D."""
    order, quotient, d = len(work.regular), len(work.singular), work.variables.shape[1]
    for place in range(0, order, quotient):
        work.regular[place] = prime - share
    work.regular[0], work.singular[0, 0] = plus(work.regular[0], 1, prime), share
    for j in range(d):
        sum_singular(work, j, table, prime)
        if quotient < order:
            weight = work.variables[WEIGHT, j]
            sum_regular(work.regular, weight, work.variables[INVERSE_LENGTH, j], prime)
    series = work.scratch[0]
    for index in range(len(classes)):
        scale_into(series, table[EXPONENTIAL], 1, classes[index, 1], prime)
        multiply(series, work.singular[classes[index, 0] % quotient], prime)
        series[d], power = plus(series[d], work.regular[classes[index, 0]], prime), 1
        for k in range(d + 1):
            found[index, k], power = times(power, series[d - k], prime), times(power, slope, prime)
