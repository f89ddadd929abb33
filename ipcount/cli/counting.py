"""The commands `count` and `formula`."""

import json
from argparse import Namespace

from ipcount.cli.advice import with_advice
from ipcount.cli.common import check_output, options_of, problem_of, show
from ipcount.ehrhart import notation
from ipcount.formats import latex
from ipcount.numerals import byte_size, decimal, json_integer, rough_duration
from ipcount.options import Settings
from ipcount.problem import Problem


def count(arguments: Namespace) -> None:
    with with_advice(arguments, counting=True):
        problem, several = problem_of(arguments), isinstance(arguments.t, range)
        ts = arguments.t if several else [problem._checked_t(arguments.t)]
        if arguments.estimate:
            return _show_estimates(problem, ts, arguments)
        pairs = list(zip(ts, problem.counts(ts, **options_of(arguments)), strict=True))
    rows = [[decimal(t), decimal(number)] for t, number in pairs]
    entries = [{"t": json_integer(t), "count": row[1]} for t, row in zip(ts, rows, strict=True)]
    identity = problem._description(Settings.of(options_of(arguments)))
    data = {"problem": identity} | ({"counts": entries} if several else entries[0])
    text = "\n".join(map(" ".join, rows)) if several else rows[0][1]
    show(arguments.format, notation.title(identity), [["t", "count"], *rows], data, text)


def formula(arguments: Namespace) -> None:
    if arguments.output:
        check_output(arguments.output, arguments)
    with with_advice(arguments, counting=False):
        problem = problem_of(arguments)
        if arguments.estimate:
            return _show_estimates(problem, None, arguments)
        result = problem.formula(**options_of(arguments))
    record, residue = result._record, arguments.residue
    try:
        if arguments.output:
            result.save(arguments.output)
    finally:  # a result that cannot be saved is still shown
        if arguments.format == "json":
            cases = notation.cases(record.series, residue)
            listed = [
                {"residues": list(map(json_integer, r)), "coefficients": list(map(decimal, c))}
                for r, c in cases or []
            ]
            print(json.dumps(result.to_json() | {"constituents": listed or None}, indent=1))
        elif arguments.format == "latex":
            print(latex.document(notation.as_latex(record, residue)))
        else:
            print(notation.as_text(record, residue))


def _show_estimates(problem: Problem, ts: range | list[int] | None, arguments: Namespace) -> None:
    estimates = problem.estimate(ts, **options_of(arguments))
    rows = [
        [e.engine, rough_duration(e.seconds, e.lower_bound), byte_size(max(e.memory, 1e6))]
        for e in estimates
    ]
    data = {"problem": problem._identity(), "estimates": [e._asdict() for e in estimates]}
    text = None if rows else "no engine is needed: the answer is immediate"
    show(
        arguments.format,
        notation.title(problem._identity()),
        [["engine", "time", "memory"], *rows],
        data,
        text,
    )
