"""Times whole processes, and prints table rows."""

import compileall
import functools
import os
import re
import signal
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from benchmarks import inside, peer

IPCOUNT = (sys.executable, "-m", "ipcount")
PROBLEMS = Path(__file__).parent / "problems"
_OWN_TIMEOUT = 900.0
_LONG = 20.0  # seconds; one such run varies too little to be worth repeating
# A forked child's peak memory starts at its parent's, so a small process starts each command.
_LAUNCHER = """import os, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
open(sys.argv[1], "w").write(f"{time.perf_counter() - started} {usage.ru_maxrss} {status}")"""


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str | None  # None after a time-out or a failure
    timed_out: bool = False
    errors: str = ""

    @property
    def time(self) -> str:
        if self.output is None:
            return f"> {self.seconds:.3g} s" if self.timed_out else "failed"
        return f"{self.seconds:.3g} s"

    def over(self, other: "Run") -> str:
        return f"{'> ' * self.timed_out}{self.seconds / other.seconds:.3g}"

    def __str__(self) -> str:
        return self.time if self.output is None else f"{self.time}, {self.megabytes:.0f} MB"


@dataclass
class Bench:
    folder: Path
    repeats: int
    timeout: float
    only: str
    files: list[Path]
    baseline: Path | None
    commands: list[str]
    disagreements: list[str] = field(default_factory=list)

    def once(
        self, command: Sequence[str], timeout: float, environment: Mapping[str, str] | None = None
    ) -> Run:
        with tempfile.TemporaryDirectory(dir=self.folder) as scratch:
            report, output, errors = (Path(scratch, n) for n in ("report", "output", "errors"))
            with output.open("w") as stream, errors.open("w") as notes:
                process = subprocess.Popen(
                    [sys.executable, "-S", "-c", _LAUNCHER, report, *command],
                    cwd=scratch,
                    env={**os.environ, **(environment or {})},
                    stdout=stream,
                    stderr=notes,
                    start_new_session=True,
                )
            try:
                process.wait(timeout)
            except (subprocess.TimeoutExpired, KeyboardInterrupt) as stop:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()
                if isinstance(stop, KeyboardInterrupt):
                    raise
                return Run(timeout, 0, None, timed_out=True)
            seconds, peak, status = (
                map(float, report.read_text().split()) if report.exists() else (0, 0, 1)
            )
            megabytes = peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6
            text = None if status else output.read_text()
            return Run(seconds, megabytes, text, errors=errors.read_text(errors="replace"))

    def median(
        self, command: Sequence[str], first: Run, environment: Mapping[str, str] | None = None
    ) -> Run:
        """The median of `first` and further runs."""
        if first.output is None or first.seconds > _LONG:
            return first
        runs = [
            first,
            *(self.once(command, _OWN_TIMEOUT, environment) for _ in range(self.repeats - 1)),
        ]
        seconds = statistics.median(run.seconds for run in runs)
        return Run(seconds, max(run.megabytes for run in runs), first.output, errors=first.errors)

    @staticmethod
    def command(line: str | Sequence[str]) -> list[str]:
        return [*IPCOUNT, *(line.split() if isinstance(line, str) else line)]

    def ipcount(self, line: str | Sequence[str], timeout: float = _OWN_TIMEOUT) -> Run:
        """A median, with the kernels compiled."""
        command = self.command(line)
        warm_up()
        return self.median(command, self.once(command, timeout))

    @functools.cached_property
    def yardstick(self) -> float:
        """Y: the seconds that Normaliz takes for the series of H_5, on two threads."""
        path = self.folder / "yardstick.latte"
        export = ["export", "semimagic", "-n", "5", "--to", "latte", "-o", str(path)]
        subprocess.run([*IPCOUNT, *export], check=True)
        run = self.once(
            [sys.executable, peer.__file__, "normaliz", "formula", str(path)], _OWN_TIMEOUT
        )
        if run.output is None:
            raise SystemExit("Normaliz is missing: install ipcount with its `bench` extra")
        print(f"Y is {run.seconds:.1f} s", file=sys.stderr)
        return run.seconds

    def in_y(self, run: Run) -> str:
        return f"{run.seconds / self.yardstick:.2f}"

    def inside(
        self,
        job: str,
        *arguments: object,
        timeout: float = _OWN_TIMEOUT,
        environment: Mapping[str, str] | None = None,
    ) -> Run:
        """A job of inside.py, with the time that it measures itself."""
        command = [sys.executable, inside.__file__, job, *map(str, arguments)]
        run = self.once(command, timeout, environment)
        if run.output is None:
            return run
        seconds, _, answer = run.output.strip().splitlines()[-1].partition(" ")
        return run._replace(seconds=float(seconds), output=answer)

    def chosen(self, name: str) -> bool:
        return re.search(self.only, name) is not None

    def agree(self, name: str, ours: object, theirs: object) -> None:
        if ours != theirs:
            self.disagreements.append(f"{name}: {ours} and {theirs}")


@functools.cache
def warm_up() -> None:
    compileall.compile_dir(Path(__file__).parent.parent / "ipcount", quiet=2)
    subprocess.run([*IPCOUNT, "compile"], check=True, capture_output=True)


def header(*names: str) -> None:
    row(*names)
    row(*["---"] * len(names))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
