"""How near estimates come to the time taken, and how soon a hopeless job is refused."""

import json
from collections.abc import Mapping

from benchmarks.measure import IPCOUNT, PROBLEMS, Bench, header, row

# The first job of a ladder that is estimated at over _LEAST seconds is run.
LADDERS = {
    "cones": [
        ["formula magic -n 6", "formula symmetric -n 9", "formula magic -n 7"],
        [f"count {family} -t 100" for family in ("magic -n 6", "semimagic -n 7", "symmetric -n 9")],
    ],
    "fourier": [[f"count semimagic -n 11 -t {t}" for t in range(20, 60, 2)]],
    "transfer": [
        [f"count magic -n 7 -t {t}" for t in range(5, 9)],
        [f"count semimagic -n 8 -t {t}" for t in range(14, 60, 2)],
    ],
}
REFUSED = (
    "count magic -n 60 -t 60",
    "formula magic -n 12",
    "count magic -n 11 -t 40",
    "count traditional -n 6",
    "count latin -n 12",
    f"count {PROBLEMS / 'grid_walks.py'} -n 30",
)
_PROCESSORS: dict[str, dict[str, str]] = {"native": {}, "generic": {"NUMBA_CPU_NAME": "generic"}}
_LEAST = 5.0
_COMPILING = {
    "cones": "formula magic -n 5",
    "fourier": "count semimagic -n 8 -t 30",
    "transfer": "count magic -n 7 -t 5",
}


def report(bench: Bench) -> None:
    header("Job", "Engine", "Processor", "Estimate", "Time", "Time / estimate")
    for processor, environment in _PROCESSORS.items():
        for engine, ladders in LADDERS.items():
            bench.once(_command(_COMPILING[engine], engine), 600, environment)
            for ladder in ladders:
                for line in ladder:
                    if (estimate := _estimate(bench, _command(line, engine), environment)) > _LEAST:
                        break
                seconds = bench.once(_command(line, engine), 600, environment).seconds
                times = (f"{estimate:.1f} s", f"{seconds:.1f} s", f"{seconds / estimate:.2f}")
                row(f"`{line}`", engine, processor, *times)


def refusals(bench: Bench) -> None:
    header("Refused", "Time", "In Y")
    for line in REFUSED:
        run = bench.ipcount(line)
        bench.agree(f"the refusal of {line}", None, run.output)
        row(f"`{line}`", f"{run.seconds:.2f} s", bench.in_y(run))


def _command(line: str, engine: str) -> list[str]:
    return [*IPCOUNT, *line.split(), "--engine", engine]


def _estimate(bench: Bench, command: list[str], environment: Mapping[str, str]) -> float:
    run = bench.once([*command, "--estimate", "--format", "json"], 600, environment)
    return json.loads(run.output or "")["estimates"][0]["seconds"]
