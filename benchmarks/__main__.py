"""Runs the benchmarks, and prints Markdown tables. Exit status 1 means that answers disagreed."""

import argparse
import os
import platform
import sys
import tempfile
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from benchmarks import (
    approximations,
    baseline,
    bases,
    choice,
    comparison,
    distinct,
    estimates,
    everyday,
    files,
    formulas,
    integrals,
    internals,
    layers,
    periods,
    questions,
    solver_files,
    symbols,
)
from benchmarks.measure import Bench

SECTIONS = {
    "peers": comparison.report,
    "distinct": distinct.report,
    "layers": layers.report,
    "merged": layers.merged,
    "approximations": approximations.report,
    "models": everyday.report,
    "chain": everyday.chain,
    "files": files.report,
    "counters": solver_files.counters,
    "optima": solver_files.optima,
    "reading": solver_files.reading,
    "statistics": questions.report,
    "volumes": questions.volumes,
    "integrals": integrals.report,
    "objectives": everyday.objectives,
    "symbols": symbols.report,
    "recurrences": symbols.recurrences,
    "bases": bases.report,
    "basis-files": bases.files,
    "vertices": bases.vertices,
    "periods": periods.report,
    "baseline": baseline.report,
    "startup": internals.startup,
    "small": internals.small_formula,
    "cores": internals.cores,
    "formulas": formulas.report,
    "scaling": internals.scaling,
    "large": choice.large_orders,
    "auto": choice.grid,
    "estimates": estimates.report,
    "refusals": estimates.refusals,
}
_PACKAGES = (
    "ipcount",
    "numba",
    "ortools",
    "pynormaliz",
    "passagemath-latte-4ti2",
    "islpy-barvinok",
    "pyganak",
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)} (default: all)")
    parser.add_argument("--repeats", type=int, default=3, help="runs for each median (default: 3)")
    parser.add_argument(
        "--timeout", type=float, default=30, help="seconds for a peer (default: 30)"
    )
    parser.add_argument("--only", default="", help="the problems whose name matches this pattern")
    parser.add_argument(
        "--files",
        "--latte",
        type=Path,
        nargs="*",
        default=[],
        help="for the sections on files",
    )
    parser.add_argument("--baseline", type=Path, help="another checkout, for `baseline`")
    parser.add_argument("--commands", type=Path, help="further jobs for `auto`, one on each line")
    options = parser.parse_args()
    if unknown := set(options.sections) - SECTIONS.keys():
        parser.error(f"there is no section {unknown.pop()}")
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    print(f"{machine}; {_versions()}")
    with tempfile.TemporaryDirectory() as folder:
        paths = [path.resolve() for path in options.files]
        other = options.baseline and options.baseline.resolve()
        lines = options.commands.read_text().splitlines() if options.commands else []
        settings = (options.repeats, options.timeout, options.only, paths, other, lines)
        bench = Bench(Path(folder), *settings)
        for name in options.sections or SECTIONS:
            print(f"\n## {name}\n", flush=True)
            SECTIONS[name](bench)
    for disagreement in bench.disagreements:
        print(f"ANSWERS DIFFER: {disagreement}", file=sys.stderr)
    return 1 if bench.disagreements else 0


def _versions() -> str:
    def one(package: str) -> str:
        try:
            return f"{package} {version(package)}"
        except PackageNotFoundError:
            return f"no {package}"

    return ", ".join(map(one, _PACKAGES))


if __name__ == "__main__":
    sys.exit(main())
