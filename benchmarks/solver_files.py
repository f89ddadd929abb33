"""Solvers' files: CNF beside Ganak, optima beside CP-SAT, and the time that reading takes."""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import ipcount
from benchmarks.measure import Bench, Run, header, row
from ipcount.formats.text import plain_name, read_text

# Each gives a file of a size in proportion to its argument.
_STRAINS: dict[str, Callable[[int], str]] = {
    "blank lines.cnf": lambda k: "\n" * 20_000 * k + "p cnf 1 1\n1 0\n",
    "blank lines.lp": lambda k: " \n" * 20_000 * k + "min\nst\n x <= 1\nbin\n x\nend\n",
    "blank lines.mps": lambda k: "ROWS\n" + " \n" * 20_000 * k + "COLUMNS\nENDATA\n",
    "blank lines.latte": lambda k: " \n" * 20_000 * k + "1 2\n1 -1\n",
    "blank lines.pbtxt": lambda k: " \n" * 20_000 * k + "variables { domain: [0, 1] }\n",
    "spaces.in": lambda k: " " * 200_000 * k + "amb_space 1\n" + " " * 200_000 * k,
    "titles.lp": lambda k: "a title\n" * 20_000 * k + "min\nst\n x <= 1\nbin\n x\nend\n",
    "one long clause.cnf": lambda k: f"p cnf {2000 * k} 1\n{_numbers(2000 * k, ' ')} 0\n",
    "one long XOR.cnf": lambda k: f"p cnf {1000 * k} 1\nx{_numbers(1000 * k, ' ')} 0\n",
    "many clauses.cnf": lambda k: f"p cnf 3 {10_000 * k}\n" + "1 -2 3 0\n" * 10_000 * k,
    "one long row.lp": lambda k: (
        f"min\nst\nx{_numbers(2000 * k, ' + x')} <= 1\nbin\nx{_numbers(2000 * k, ' x')}\nend\n"
    ),
    "long numbers.lp": lambda k: "min\nst\n" + f"x <= 1{'0' * 9000 * k}\n" * 20 + "bin\nx\nend\n",
    "long numbers.mps": lambda k: (
        f"ROWS\n L c\nCOLUMNS\n x c 0.{'3' * 9000 * k}\nBOUNDS\n BV B x\nENDATA\n"
    ),
    "long numbers.latte": lambda k: "20 2\n" + f"1{'0' * 9000 * k} -1\n" * 20,
    "too long a number.cnf": lambda k: f"p cnf 1 1\n{'1' * 200_000 * k} 0\n",
}


def counters(bench: Bench) -> None:
    """Time whole processes of ipcount, beside Ganak's count alone."""
    header("File", "ipcount", "Engine", "Ganak")
    for path in _chosen(bench, ".cnf", ".dimacs"):
        if (formula := _plain_cnf(path)) is not None:
            (listed := bench.folder / "cnf").write_text(json.dumps(formula))
            _compare(bench, [str(path)], bench.inside("ganak", listed))


def optima(bench: Bench) -> None:
    """Time whole processes of ipcount, beside CP-SAT's enumeration when it is given the optimum."""
    header("File", "ipcount", "Engine", "CP-SAT")
    for path in _chosen(bench, ".mps", ".lp"):
        (proto := bench.folder / "proto").write_text(
            ipcount.load(path).export("cpsat", objective="optimal")
        )
        _compare(bench, [str(path), "--objective", "optimal"], bench.inside("cpsat", proto))


def reading(bench: Bench) -> None:
    header("File", "Bytes", "Time", "Ten times the size", "Ratio")
    for name in filter(bench.chosen, _STRAINS):
        path, times = bench.folder / name, []
        for size in (1, 1, 10):  # the first imports the reader
            path.write_text(_STRAINS[name](size))
            started = time.perf_counter()
            with suppress(ipcount.IpcountError):
                ipcount.load(path)
            times.append(time.perf_counter() - started)
        _, small, large = times
        size = len(_STRAINS[name](1))
        row(name, f"{size:,}", f"{small:.2g} s", f"{large:.2g} s", f"{large / small:.0f}")


def _numbers(count: int, separator: str) -> str:
    return separator.join(map(str, range(1, count + 1)))


def _chosen(bench: Bench, *suffixes: str) -> list[Path]:
    return [p for p in bench.files if plain_name(p).suffix in suffixes and bench.chosen(p.name)]


def _compare(bench: Bench, arguments: list[str], peer: Run) -> None:
    name, ours = Path(arguments[0]).name, bench.ipcount(["count", *arguments])
    bench.agree(name, (ours.output or "").strip(), peer.output)
    row(name, ours.time, ours.errors.rpartition("engine: ")[2].strip(), peer.time)


def _plain_cnf(path: Path) -> list[object] | None:
    """Read clauses and a projection without ipcount's reader. Return None if there are weights."""
    size, clauses, shown = 0, [list[int]()], set[int]()
    for words in map(str.split, read_text(path).split("\n")):
        if words[:1] == ["w"] or words[:3] == ["c", "p", "weight"]:
            return None
        if words[:2] == ["p", "cnf"]:
            size = int(words[2])
        elif words[:2] == ["c", "ind"] or words[:3] == ["c", "p", "show"]:
            shown.update(int(word) for word in words if word.isdigit() and word != "0")
        elif words and not words[0].startswith("c"):
            for literal in map(int, words):
                if literal:
                    clauses[-1].append(literal)
                else:
                    clauses.append([])
    return [size, clauses[:-1], sorted(shown or range(1, size + 1))]
