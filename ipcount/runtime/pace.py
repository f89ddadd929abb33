"""Engines state work. This module alone turns it into seconds, by measuring the machine.

Each rate is measured when it first matters, in a fraction of a second, and kept beside the kernels.
"""

import functools
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ipcount.kernels import cache, compiler
from ipcount.turns import clock_stopped

_PROBE_SECONDS = 0.01
_PROBE_MODULE = "ipcount.kernels.probe_kernel"
_WORTH_MEASURING = 0.2  # seconds; a probe needs a compile, which a small job should not wait for
_NOISE = 1.2  # the ratio of two measurements that says nothing
# Windows counts a thread's own time in steps of 16 ms, which is longer than a probe.
_timer = time.perf_counter if sys.platform == "win32" else time.thread_time
_lock = threading.RLock()
unit_rates: dict[str, float] = {}  # seconds for each unit


@dataclass(frozen=True)
class Work:
    """Amounts of work, each in turns of the probe of that name."""

    steps: float = 0.0  # of the interpreter: a few lines of Python
    products: float = 0.0  # modulo a prime, in vectors
    entries: float = 0.0  # of an integer tableau, in blocks
    branches: float = 0.0  # of scalar machine code
    timed: float = 0.0  # seconds that were extrapolated from a run on this machine

    @property
    def seconds(self) -> float:
        compiled = (_seconds(unit, getattr(self, unit)) for unit in _COMPILED)
        return self.timed + (self.steps and self.steps * _rate("steps")) + sum(compiled)

    @property
    def rough(self) -> float:
        """In steps, at the usual rates. For a choice that need not wait for a measurement."""
        return self.steps + sum(
            getattr(self, unit) * usual for unit, (_, usual) in _COMPILED.items()
        )

    def __add__(self, other: "Work") -> "Work":
        return Work(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def __mul__(self, factor: float) -> "Work":
        return Work(*(amount and amount * factor for amount in vars(self).values()))


# A step in the tally of an integer kernel, as Python and compiled.
PLAIN_STEP, FAST_STEP = Work(steps=1.0), Work(branches=0.25)


def startup(function: Callable[..., Any]) -> Work:
    """The wait before a kernel runs compiled."""
    return Work(steps=compiler.startup_steps(function))


def worth_compiling(function: Callable[..., Any], plain: Work) -> bool:
    """Say whether so much uncompiled work takes longer than the wait for the kernel."""
    return plain.rough >= compiler.startup_steps(function)


def step_seconds() -> float:
    """Return this machine's time for one step of the interpreter."""
    return _rate("steps")


def measure_all() -> None:
    """Find every rate now, so that no job waits for a probe to compile."""
    for unit in ("steps", *_COMPILED):
        _rate(unit)


@functools.cache
def confirm_pace() -> None:
    """Measure the interpreter again, as the rate that was kept may be from a busy machine."""
    with clock_stopped(), _lock:
        if (rate := _measured(_interpret)) < _rate("steps") / _NOISE:
            unit_rates["steps"] = rate
            _store()


def _seconds(unit: str, amount: float) -> float:
    if not amount:
        return 0.0
    guess = amount * _COMPILED[unit][1] * _rate("steps")
    measured = unit in unit_rates or (guess > _WORTH_MEASURING and compiler.enabled())
    return amount * _rate(unit) if measured else guess


def _rate(unit: str) -> float:
    if unit not in unit_rates:
        with clock_stopped(), _lock:
            unit_rates.update(cache.read(_PROBE_MODULE, "pace") or {})
            if unit not in unit_rates:
                unit_rates[unit] = _measured(
                    _interpret if unit == "steps" else _COMPILED[unit][0]()
                )
                _store()
    return unit_rates[unit]


def _measured(probe: Callable[[int], int]) -> float:
    """The best of five runs, since other processes can only slow one down."""
    probe(1)
    rounds, rates = 16, list[float]()
    while len(rates) < 5:
        started = _timer()
        units = probe(rounds)
        if (spent := _timer() - started) < _PROBE_SECONDS / 4:
            rounds *= 4
        else:
            rates.append(spent / units)
    return min(rates)


def _store() -> None:
    cache.write(_PROBE_MODULE, "pace", unit_rates)


def _interpret(rounds: int) -> int:
    tally: dict[int, int] = {}
    for k in range(rounds):
        tally[k & 255] = tally.get(k & 255, 0) + min(k * k % 1009, 500)
    return rounds


def _compiled_probe(name: str, array: Any, units: int, *extra: float) -> Callable[[int], int]:
    from ipcount.kernels import probe_kernel

    loop = compiler.jit(getattr(probe_kernel, name))
    return lambda rounds: loop(array, rounds, *extra) or rounds * units


def _product_probe() -> Callable[[int], int]:
    from ipcount.kernels.lanes import LANES, aligned_vectors

    vectors = aligned_vectors(65)
    vectors[:] = 3.0**29
    return _compiled_probe("multiply", vectors, 64 * LANES, 2.0**50 - 27)


def _entry_probe() -> Callable[[int], int]:
    import numpy as np

    return _compiled_probe("pivot", np.arange(17 * 32, dtype=np.int32).reshape(17, 32), 16 * 32)


def _branch_probe() -> Callable[[int], int]:
    import numpy as np

    return _compiled_probe("branch", np.zeros(1024, dtype=np.int64), 1)


# Each unit's probe, and its usual cost in steps, which serves until it is measured.
_COMPILED = {
    "products": (_product_probe, 5e-4),
    "entries": (_entry_probe, 7e-4),
    "branches": (_branch_probe, 2e-2),
}
