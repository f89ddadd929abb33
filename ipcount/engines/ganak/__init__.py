"""Counts clauses over Booleans with Ganak, a model counter that caches components.

Its call cannot be interrupted and may crash, so it runs in a child process.
"""

import functools
import math
import re
from importlib import metadata

from ipcount.engines.ganak.clauses import clauses_of
from ipcount.engines.offer import Offer, immediate
from ipcount.errors import NotInstalledError
from ipcount.instance import Instance
from ipcount.numerals import brief
from ipcount.runtime.child import in_child
from ipcount.runtime.model_counter import count_models
from ipcount.runtime.pace import Work
from ipcount.runtime.runner import Runner

NAME = "ganak"
_LEAST_RELEASE = (2, 9)  # whose cache is known to have keys of 128 bits
_START = Work(steps=2e5)  # of the child process
_MEMORY = 1e8
_BESIDE = 10.0  # seconds for which it has a core of its own, unless the clauses are plain
_MISSING = (
    "it needs the package pyganak, which is not installed in release 2.9 or later (that has wheels "
    "for Python up to 3.13, on Linux with glibc 2.34 and on Apple silicon)"
)


def planning(instance: Instance) -> Work:
    # Variables without bounds of their own are slow to bound, and seldom have two values.
    return Work(steps=(500 if instance.lacks_bounds else 60) * instance.statement.members)


def offer_count(instance: Instance, t: int) -> Offer[int]:
    if (ground := instance.ground(t)) is None:
        return immediate(NAME, 0)
    *formula, plain = clauses_of(ground, instance.statement)
    if not is_installed():
        raise NotInstalledError(_MISSING)

    def count(runner: Runner) -> int:
        with runner.progress(f"{NAME}, t = {brief(t)}", 0):
            beside = 0.0 if runner.jobs == 1 else math.inf if plain else _BESIDE
            limit = runner.budget.max_memory
            return in_child(count_models, *formula, max_memory=limit, beside=beside)

    def run(runner: Runner) -> int:
        return runner.recall([NAME, instance.statement, t], lambda: count(runner))

    # What rules the other engines out on plain clauses says nothing of this one.
    return Offer(NAME, run, _START, memory=_MEMORY, at_least=True, guess=True, patient=plain)


@functools.cache
def is_installed() -> bool:
    try:
        release = re.findall(r"\d+", metadata.version("pyganak"))
    except metadata.PackageNotFoundError:
        return False
    return tuple(map(int, release)) >= _LEAST_RELEASE
