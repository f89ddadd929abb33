"""The ways to pay 10^9 + 7 with n coins whose values are in the tens of thousands."""

import random

from ipcount import Model


def build(model: Model, n: int) -> None:
    coins = random.Random(n).sample(range(10_000, 100_000), n)
    model.add(sum(coin * x for coin, x in zip(coins, model.cells(n), strict=True)) == 10**9 + 7)
