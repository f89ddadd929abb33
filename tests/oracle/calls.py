"""Random calls over every command and option, made in Python or on the command line."""

import contextlib
import io
import json
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import ipcount
from ipcount.cli import main

# How often each command is drawn.
COMMANDS = {"count": 10, "range": 3, "formula": 7, "saved": 4, "distribution": 4, "marginals": 2}
COMMANDS |= {"volume": 3, "degree": 1.5, "period": 1, "polytope": 2, "basis": 1.5, "solutions": 2}
COMMANDS |= {"sample": 1.5, "optimum": 4, "symmetries": 1, "export": 1.5, "estimate": 1}
COMMANDS |= {"check": 0.15, "plot": 0.05}
ENGINES = ["cpsat", "transfer", "cones", "simplices", "lifting", "search", "ganak", "fourier"]
AT_ONE_T = {"count", "distribution", "marginals", "solutions", "sample", "optimum", "export"}
AT_ONE_T |= {"approximate"}
_MAY_HAVE_T = {"polytope", "symmetries", "estimate", "check", "formula", "saved"}
_ONLY_IN_PYTHON = {"optimum", "symmetries", "approximate"}
_OFTEN_IN_ORBITS = {"count", "formula", "distribution", "range", "approximate"}


class RefusalError(Exception):
    """The package has declined the call, with a message."""


@dataclass
class Call:
    command: str
    options: dict = field(default_factory=dict)
    t: int | None = None  # as an argument of its own, or -t
    on_command_line: bool = False
    of: str = ""
    terms: tuple = ()  # of the weight: each monomial with its degree
    to: str = ""
    later: "Call | None" = None  # that is put to the saved formula

    @property
    def values(self):
        """Of t and the symbols, in whichever way they were given."""
        return ({} if self.t is None else {"t": self.t}) | self.options.get("at", {})


def random_call(chance, spec, command=None):
    def flip(odds):
        return chance.random() < odds

    odds = COMMANDS if spec.objective else COMMANDS | {"optimum": 0.05}
    call = Call(command or chance.choices([*odds], [*odds.values()])[0])
    command, options = call.command, call.options
    call.on_command_line = command == "plot" or (command not in _ONLY_IN_PYTHON and flip(0.25))
    keen = chance.choice([0.05, 0.15, 0.3])
    options |= {name: True for name in ("positive", "distinct", "interior") if flip(keen)}
    if flip(1.5 * keen if command in _OFTEN_IN_ORBITS else keen / 2):
        options |= {"up_to_symmetry": True} | ({"group": "all"} if flip(0.4) else {})
    names = [*spec.variables, *spec.variables, "t", "size", "sum(x)", *spec.symbols]
    if flip(0.3 if command in ("count", "formula", "saved", "volume", "distribution") else 0.03):
        degrees = [chance.choice([0, 1, 1, 1, 2, 2]) for _ in range(chance.randint(1, 2))]
        factors = ([str(chance.choice([1, -1, 2])), *chance.choices(names, k=k)] for k in degrees)
        call.terms = tuple(zip(map("*".join, factors), degrees, strict=True))
        options["weight"] = " + ".join(text for text, _ in call.terms)
    if flip(keen / 2):
        options["over"] = chance.sample(spec.variables, chance.randint(1, len(spec.variables)))
    if flip(0.95 if spec.objective else 0.02):
        options["objective"] = chance.choice(["optimal", "ignore"])
    given = 0.4 if command in ("formula", "saved") else 0.98
    at = {name: chance.randint(0, 4) for name in spec.symbols if flip(given)}
    usual = 0.95 if spec.uses_t and spec.default_t is None else 0.5
    open_ended = 0.3 if spec.symbols or command not in ("formula", "saved") else 0.0
    if flip(usual if command in AT_ONE_T else open_ended * (command in _MAY_HAVE_T)):
        if flip(0.2) or command in ("formula", "saved"):
            at["t"] = chance.randint(0, 6)
        else:
            call.t = chance.randint(0, 6)
    options |= {"at": at} if at else {}
    running = {"engine": chance.choice(ENGINES), "jobs": chance.randint(1, 2), "force": True}
    running |= {"max_time": 600, "max_memory": 2**31, "checkpoint": "run.sqlite"}
    options |= {
        name: own for name, own in running.items() if flip(0.15 if name == "engine" else 0.04)
    }
    call.of = " + ".join(
        f"{chance.choice([1, -1, 2])}*{n}" for n in chance.sample(sorted({*names} - {"size"}), 2)
    )
    call.of = chance.choice(["sum(x)", "size"]) if flip(0.3) else call.of
    call.to = chance.choice(["latte", "normaliz", "cdd", "lp", "cpsat"])
    if command == "saved":
        kind = chance.choice(["count"] * 6 + ["range", "formula", "volume", "period"])
        call.later = later = random_call(chance, spec, kind)
        said = {name: options[name] for name in options.keys() - {"at", *running} if flip(0.5)}
        later.options = {k: v for k, v in later.options.items() if k == "at" or flip(0.1)} | said
        later.options |= {"up_to_symmetry": True} if "group" in later.options else {}
        if flip(0.5):  # the values that the formula has fixed are repeated, or left out
            kept = {k: v for k, v in later.options.get("at", {}).items() if k not in at}
            later.options["at"] = kept | {k: v for k, v in at.items() if flip(0.5)}
            later.t = None if "t" in at else later.t
        later.terms = call.terms
    return call


def make(call, model):
    """Return the call's result as plain data, which is the same from Python and from a command."""
    Path("run.sqlite").unlink(missing_ok=True)
    try:
        return _by_command(call, model) if call.on_command_line else _by_method(call, model)
    except (ipcount.InputError, ipcount.RefusedError) as error:
        raise RefusalError(str(error)) from None


def _by_method(call, model):
    problem, t, options = ipcount.load(model), call.t, call.options
    match call.command:
        case "count" | "optimum" | "marginals" | "symmetries" | "check":
            return getattr(problem, call.command)(t, **options)
        case "range":
            return problem.counts(range(6), **options)
        case "formula" | "saved":
            (found := problem.formula(**options)).save("saved.json")
            return found
        case "distribution":
            return problem.distribution(call.of, t, **options)
        case "volume" | "degree":
            return getattr(problem, call.command)(**options)
        case "period":
            return problem.period(20, **options).exact
        case "polytope":
            shape = problem.polytope(t, **options)
            orbits = shape.orbit_count if options.get("up_to_symmetry") else None
            return shape.dimension, shape.vertices(), orbits
        case "basis":
            found = problem.hilbert_basis(**options)
            orbits = found.orbit_count if options.get("up_to_symmetry") else None
            return [_flat(own) for _, own in found.elements()], found.by_degree, orbits
        case "solutions":
            return list(map(_flat, problem.solutions(t, **options)))
        case "sample":
            return list(map(_flat, problem.sample(t, 3, seed=0, **options)))
        case "approximate":
            method = "paths" if options.get("jobs") else "annealing"
            return problem.approximate(t, 0.03, 0, method=method, **options | {"max_time": 2})
        case "export":
            return problem.export(call.to, t, **options)
    return problem.plan(t, **options)["estimates"]


def _by_command(call, model):
    command, orbits = call.command, call.options.get("up_to_symmetry")
    words = {
        "range": ["count", "-t", "0..5"],
        "estimate": ["count", "--estimate"],
        "formula": ["formula", "-o", "saved.json"],
        "saved": ["formula", "-o", "saved.json"],
        "distribution": ["distribution", f"--of={call.of}"],
        "period": ["period", "--seconds", "20"],
        "polytope": ["polytope", "--vertices"],
        "basis": ["basis", "--list"],
        "sample": ["sample", "-k", "3", "--seed", "0"],
        "export": ["export", "--to", call.to],
        "plot": ["plot", "-o", "plot.svg"],
    }.get(command, [command])
    words += [str(model), "--quiet", *([] if call.t is None else ["-t", str(call.t)])]
    words += [] if command in ("export", "plot") else ["--format", "json"]
    for name, value in call.options.items():
        flag = f"--{name.replace('_', '-')}"
        if name == "at":  # a formula takes t in both ways
            by_t = command in ("formula", "saved") and value.get("t", 0) % 2
            words += [f"-t{v}" if k == "t" and by_t else f"--at={k}={v}" for k, v in value.items()]
        else:
            several = value if name == "over" else [value]
            words += [flag] if value is True else [f"{flag}={own}" for own in several]
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main(words)
    if status == 2:
        raise RefusalError(err.getvalue())
    assert status == 0 or command == "check", err.getvalue()
    if command in ("export", "plot"):
        return Path("plot.svg").read_text("utf-8") if command == "plot" else out.getvalue()
    if command in ("solutions", "sample"):
        return [_flat(json.loads(line)) for line in out.getvalue().splitlines()]
    data = json.loads(out.getvalue())
    match command:
        case "formula" | "saved":
            return (ipcount.PiecewiseFormula if "symbols" in data else ipcount.Formula).load(
                "saved.json"
            )
        case "range":
            return [int(own["count"]) for own in data["counts"]]
        case "distribution":
            return _numbers(data["distribution"])
        case "marginals":
            return {name: _numbers(own) for name, own in data["marginals"].items()}
        case "degree" | "period":
            return data["degrees" if command == "degree" else "results"][0][command]
        case "polytope":
            vertices = None if orbits else [tuple(map(Fraction, own)) for own in data["vertices"]]
            return data["dimension"], vertices, data.get("orbit_count")
        case "basis":
            elements = None if orbits else list(map(_flat, data["elements"]))
            return elements, _numbers(data["by_degree"]), data.get("orbit_count")
        case "check":
            return data["checks"][0]["findings"]
    return data["estimates"] if command == "estimate" else Fraction(data[command])


def _flat(array):
    return tuple(v for own in array for v in (_flat(own) if isinstance(own, list) else [own]))


def _numbers(tally):
    return {int(value): int(count) for value, count in tally.items()}
