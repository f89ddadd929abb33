"""The largest formulas, and where the time of the cone sums goes."""

import functools
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import numpy as np

import ipcount
from benchmarks.measure import Bench, header, row, warm_up
from ipcount.engines.cones import orbit_kernel
from ipcount.engines.cones.plan import ConePlan
from ipcount.geometry import corner_kernel, walk_kernel
from ipcount.kernels import compiler, lanes, probe_kernel
from ipcount.kernels.primes import primes_covering
from ipcount.runtime.ahead import all_entries

FORMULAS = {
    "S_9": "symmetric -n 9",
    "H_3^4": "hypercube -d 4 -n 3",
    "Panmagic 7": "panmagic -n 7",
    "M_7": "magic -n 7",
    "P_7": "pandiagonal -n 7",
}
# For each kernel of modular products: the place of its budget, and one that suits uncompiled code.
_BUDGETS = {"sum_cones": (6, 10), "add_multisets": (4, 1), "evaluate": (1, 16)}
_SAMPLES = 12


def formulas(bench: Bench) -> None:
    header("Formula", "Time, memory", "In Y")
    for name in filter(bench.chosen, FORMULAS):
        run = bench.ipcount(f"formula {FORMULAS[name]}")
        row(name, run, bench.in_y(run))


def kernels(bench: Bench) -> None:
    warm_up()
    bare = _bare_rate()
    print(f"A bare loop does {bare / 1e9:.1f} billion modular products a second.\n")
    header("Job", "Kernel", "Share of the kernels' time", "Products, as a share of the bare loop")
    plain = patch.object(ConePlan, "by_orbits", None)
    for name, n, way in (("M_7", 7, ExitStack()), ("M_6, by the plain sum", 6, plain)):
        with way:
            seconds, rates = _profile(n)
        for kernel, own in sorted(seconds.items(), key=lambda pair: -pair[1]):
            if (share := own / sum(seconds.values())) >= 0.01:
                rate = f"{rates[kernel] / bare:.0%}" if kernel in rates else ""
                row(name, f"`{kernel}`", f"{share:.0%}", rate)


def _bare_rate() -> float:
    loop, vectors, rounds = (
        compiler.jit(probe_kernel.multiply),
        lanes.aligned_vectors(65),
        2 * 10**6,
    )
    vectors[:] = np.random.default_rng(0).integers(2**49, size=vectors.shape)
    prime = float(primes_covering(1, 2)[0])
    loop(vectors, 1, prime)
    return rounds * 64 * lanes.LANES / _seconds(loop, vectors, rounds, prime)


def _profile(n: int) -> tuple[dict[str, float], dict[str, float]]:
    """Return each kernel's seconds for M_n, and its products a second in a sample of its calls."""
    seconds, samples = defaultdict[str, float](float), defaultdict[Any, list[Any]](list)
    calls = defaultdict[str, int](int)

    def timed(kernel: Callable[..., Any], machine: Callable[..., Any], *arguments: Any) -> Any:
        calls[name := kernel.__name__] += 1
        if name in _BUDGETS and calls[name] in {round(2.2**k) for k in range(2, _SAMPLES + 2)}:
            place, most = _BUDGETS[name]
            own = [*arguments[:place], min(most, arguments[place]), *arguments[place + 1 :]]
            samples[kernel].append(_copied(own))
        started = time.perf_counter()
        result = machine(*arguments)
        seconds[name] += time.perf_counter() - started
        return result

    for kernel in all_entries():
        compiler.compile_now(kernel)
    timers = {k: functools.partial(timed, k, compiler.compiled(k)) for k in all_entries()}
    with patch.dict(compiler._entries, timers):
        ipcount.load("magic", n=n).formula(jobs=1)
    rates = {}
    for kernel, own in samples.items():
        times = (
            min(_seconds(compiler.compiled(kernel), *_copied(a)) for _ in range(5)) for a in own
        )
        rates[kernel.__name__] = sum(_products(kernel, _copied(a)) for a in own) / sum(times)
    return seconds, rates


def _products(kernel: Callable[..., Any], arguments: list[Any]) -> int:
    """Count them in the uncompiled kernel. Only its walk, which has none, is compiled."""
    count = 0

    def watch(frame: Any, event: str, _: Any) -> None:
        nonlocal count
        count += event == "call" and frame.f_code is lanes.mul.__code__

    with patch.object(orbit_kernel, "advance_here", _walk()), np.errstate(all="ignore"):
        sys.setprofile(watch)
        try:
            kernel(*arguments)
        finally:
            sys.setprofile(None)
    return count * lanes.LANES


@functools.cache
def _walk() -> Any:
    walk = compiler.jit(corner_kernel.advance_here)
    walk.compile(compiler.signature_of(walk_kernel.replay)[:1])
    return walk


def _seconds(work: Callable[..., Any], *arguments: Any) -> float:
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def _copied(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        copy = lanes.aligned(*value.shape, dtype=value.dtype.type)
        copy[...] = value
        return copy
    if isinstance(value, list):
        return list(map(_copied, value))
    return type(value)(*map(_copied, value)) if isinstance(value, tuple) else value
