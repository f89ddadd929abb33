"""Everyday CP-SAT models, beside plain CP-SAT enumeration and the model counter Ganak."""

import json
import runpy
from dataclasses import replace
from pathlib import Path

import ipcount
from benchmarks.cnf import Cnf
from benchmarks.measure import PROBLEMS, Bench, Run, header, row
from ipcount.api.calls import call_of
from ipcount.api.subject import Subject
from ipcount.engines.cpsat import boxes
from ipcount.instance import Instance
from ipcount.runtime.runner import Runner

_SOURCE = PROBLEMS / "everyday.py"
_SLOW = 2.0  # seconds


def report(bench: Bench, source: Path = _SOURCE) -> None:
    """The peers are given the optimum, and their encodings are not timed."""
    header("Model", "ipcount", "In Y", "CP-SAT", "Ganak", "Best peer / ipcount")
    lost = []
    for name, build in runpy.run_path(str(source))["MODELS"].items():
        if not bench.chosen(name) or name.startswith("Chain"):
            continue
        ours, (model, options) = bench.inside("model", source, name), build()
        peers = _peers(bench, ipcount.from_cpsat(model, **options), model)
        for peer in (run for run in peers if run.output):
            bench.agree(name, ours.output, peer.output)
        best = min(
            (run for run in peers if run.output or run.timed_out), key=lambda run: run.seconds
        )
        row(name, ours, bench.in_y(ours), *(run.time for run in peers), best.over(ours))
        lost += [f"{name}{' (a slow case)' * (best.seconds > _SLOW)}"] * (
            best.seconds < ours.seconds
        )
    print(f"\nLost: {'; '.join(lost) or 'none'}.")


def chain(bench: Bench) -> None:
    header("Model", "Time, memory")
    for name in ("Chain of 1,000", "Chain of 10,000"):
        row(name, bench.inside("model", _SOURCE, name))


def objectives(bench: Bench) -> None:
    """Time the count of all optimal solutions, beside CP-SAT's search for one."""
    from ortools.sat.python.cp_model import CpSolver

    header("Model", "ipcount", "CP-SAT")
    source = PROBLEMS / "objectives.py"
    for name, build in runpy.run_path(str(source))["MODELS"].items():
        (solver := CpSolver()).solve(build()[0])
        row(name, bench.inside("model", source, name).time, f"{solver.wall_time:.2g} s")


def _peers(bench: Bench, problem: ipcount.Problem, model: object) -> list[Run]:
    call = call_of(Subject(problem._statement), "count", None, {})
    instance, (t,) = call.instance(Runner()), call.goal.ts or ()
    statement, proto, clauses = instance.statement, bench.folder / "proto", bench.folder / "cnf"
    whole = Instance(replace(statement, hidden=frozenset()))
    proto.write_text(boxes.proto_text(whole, t) if statement.objective else str(model))
    ground = whole.ground(t)
    assert ground is not None
    cnf, shown = Cnf(ground), statement.over or range(len(statement.shown_names))
    sampled = sorted({abs(literal) for j in shown for literal in cnf.literals[j]})
    clauses.write_text(json.dumps([cnf.size, cnf.clauses, sampled]))
    return [
        bench.inside("cpsat", proto, json.dumps(statement.over), timeout=bench.timeout),
        bench.inside("ganak", clauses, timeout=bench.timeout),
    ]
