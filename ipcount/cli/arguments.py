"""The commands and their options. Nothing here imports an engine, so `--help` is instant."""

import argparse
import re
import sys
from typing import Any, NoReturn

from ipcount.api.options import ENGINE_NAMES
from ipcount.cli import values
from ipcount.version import __version__

_EPILOG = """examples:
  ipcount count magic -n 4 -t 12
  ipcount formula magic -n 5
  ipcount check my_squares.py -n 3..5

exit status: 0 done, 1 a claim or check failed, 2 bad input or a refused job, 130 interrupted"""
_MODEL_HELP = "a shipped model's name, a model file (.py), a saved formula, or another tool's file"
_T_HELP = "the line sum or dilation"

# Each option: its flags, and the keywords of add_argument.
_OPTIONS: dict[str, dict[str, Any]] = {
    "--positive": {
        "action": "store_true",
        "help": "take only solutions with every cell at least 1",
    },
    "--distinct": {"action": "store_true", "help": "take only solutions whose cells all differ"},
    "--interior": {"action": "store_true", "help": "take only the polytope's relative interior"},
    "--weight": {
        "metavar": "EXPR",
        "help": "sum this polynomial over the solutions, such as 'x[0,0]^2 * x[0,1]'",
    },
    "--at": {
        "type": values.symbol_value,
        "action": "append",
        "metavar": "NAME=VALUE",
        "help": "the value of one of the model's symbols; it may repeat",
    },
    "--over": {
        "action": "append",
        "metavar": "PATTERN",
        "help": "count the assignments of the variables with such names; it may repeat",
    },
    "--objective": {
        "choices": ("optimal", "ignore"),
        "help": "for a model with an objective: take its optimal solutions, or all",
    },
    "--up-to-symmetry": {
        "action": "store_true",
        "help": "count squares that rotate or reflect into each other once",
    },
    "--group": {
        "choices": ("all", "full"),
        "help": "with --up-to-symmetry, every permutation that keeps the constraints: of the cells "
        "(all), or of the cells and their values (full)",
    },
    "--engine": {
        "choices": ENGINE_NAMES,
        "default": "auto",
        "help": "default: auto, which tries them",
    },
    "--jobs": {"type": values.whole, "metavar": "N", "help": "threads to use (default: all cores)"},
    "--max-memory": {
        "type": values.memory,
        "metavar": "SIZE",
        "help": "stop at this much memory, such as 2G (default: half of what is free)",
    },
    "--max-time": {
        "type": values.seconds,
        "metavar": "TIME",
        "help": "stop after this long, such as 90s, 10m or 2h (default: refuse what needs over 1h)",
    },
    "--force": {"action": "store_true", "help": "run a job even if it seems to need too long"},
    "--estimate": {
        "action": "store_true",
        "help": "print the plan with its rough time and memory, and stop",
    },
    "--checkpoint": {"metavar": "FILE", "help": "store finished tasks here, and resume from them"},
    "--scheduler": {"metavar": "ADDRESS", "help": "run the tasks on this Dask cluster"},
    "--format": {"choices": ("text", "json", "latex"), "default": "text", "help": "default: text"},
    "--verbose": {
        "action": "store_true",
        "help": "if the job is refused, say what each method did",
    },
    "--quiet": {"action": "store_true", "help": "no notes or progress on standard error"},
}
_RUNNING = ("--engine", "--jobs", "--max-memory", "--max-time", "--force", "--verbose", "--quiet")
_LONG = (*_RUNNING, "--estimate", "--scheduler")
_VARIANTS = ("--positive", "--distinct", "--interior", "--at", "--over", "--objective")
_ORBITS = ("--up-to-symmetry", "--group")
_COMPUTING = tuple(_OPTIONS)
_LISTING = tuple(option for option in _OPTIONS if option != "--weight")
_OF_HELP = "a linear expression, such as 'x[0,0] + 2*x[1,1]' or 'sum(x)', or a statistic's name"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if message.endswith("required: COMMAND"):
            self.print_help(sys.stderr)
        elif stray := re.fullmatch(r"unrecognized arguments: ([0-9]+)", message):
            message += f". The order is given as -n {stray[1]}, and the line sum as -t {stray[1]}"
        self.exit(2, f"{self.prog}: {message}. See `{self.prog} --help`\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="ipcount",
        description="Count magic squares, cubes and other CP-SAT models exactly.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"ipcount {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(handler: str, summary: str, *options: str, order: Any = values.whole) -> Any:
        """`handler` is module:function, and the function's name is the command's."""
        sub = commands.add_parser(
            handler.split(":")[1],
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            allow_abbrev=False,
        )
        sub.set_defaults(handler=handler, command=handler.split(":")[1])
        if order:
            ranges = ", or a range such as 3..12" if order is values.span else ""
            sub.add_argument("model", metavar="MODEL", help=_MODEL_HELP)
            sub.add_argument("-n", type=order, help=f"the order{ranges}")
            sub.add_argument("-d", type=order, help=f"the number of axes{ranges}")
            sub.add_argument(
                "--set",
                type=values.assignment,
                action="append",
                default=[],
                metavar="NAME=VALUE",
                help="another parameter of the model",
            )
            sub.add_argument("--vrep", action="store_true", help="the LattE file lists vertices")
        for option in options:
            sub.add_argument(option, **_OPTIONS[option])
        return sub

    command("authoring:models", "list the shipped models", "--format", order=None)

    count = command("counting:count", "count the solutions at t", *_COMPUTING, order=values.span)
    count.add_argument(
        "-t", type=values.span, help=f"{_T_HELP}: 12, 10^100, or a range such as 0..20"
    )

    approximate = command(
        "approximating:approximate",
        "estimate the count, with a confidence interval",
        *_LISTING,
        order=values.span,
    )
    approximate.add_argument("-t", type=values.span, help=f"{_T_HELP}, or a range")

    formula = command("counting:formula", "find the counting formula, and check it", *_COMPUTING)
    formula.add_argument(
        "--residue",
        type=values.whole,
        metavar="R",
        help="show only the constituent for t = R modulo the period",
    )
    formula.add_argument("-t", type=values.whole, help="for a model with symbols: as --at t=T")
    formula.add_argument("-o", "--output", metavar="FILE", help="also save the formula as JSON")

    recurrence = command(
        "recurrences:recurrence",
        "find the linear recurrence of the counts in n",
        *_COMPUTING,
        order=values.span,
    )

    distribution = command(
        "statistics:distribution", "count the solutions by the value of a statistic", *_COMPUTING
    )
    distribution.add_argument("--of", required=True, metavar="EXPR", help=_OF_HELP)
    marginals = command(
        "statistics:marginals", "count the solutions by the value of each variable", *_COMPUTING
    )
    for sub in (recurrence, distribution, marginals):
        sub.add_argument("-t", type=values.whole, help=_T_HELP)

    command("geometry:volume", "find the volume, or with --weight an integral", *_COMPUTING)

    polytope = command("geometry:polytope", "show dimension, vertices and period bound", *_LISTING)
    polytope.add_argument("-t", type=values.whole, help="take the real solutions at this t")
    polytope.add_argument("--vertices", action="store_true", help="list the vertices")

    basis = command("squares:basis", "find the Hilbert basis: the irreducible solutions", *_LISTING)
    basis.add_argument("--list", action="store_true", help="list the elements")

    command(
        "geometry:degree",
        "compare the LP rank's degree with the model's claim",
        *_LONG,
        "--checkpoint",
        *_VARIANTS,
        "--format",
        order=values.span,
    )

    period = command(
        "periods:period",
        "find the period, or prove divisors of it",
        *_LONG,
        "--format",
        *_VARIANTS,
        order=values.span,
    )
    period.add_argument(
        "--seconds", type=float, metavar="S", help="the time for each problem (default: a few)"
    )
    period.add_argument(
        "--witnesses", action="store_true", help="print each proof's generators and series"
    )

    check = command(
        "authoring:check",
        "examine a new model for mistakes",
        *_RUNNING,
        *_VARIANTS,
        "--format",
        order=values.span,
    )
    check.add_argument(
        "-t", type=values.whole, help=f"{_T_HELP}, for a model that is not homogeneous"
    )

    new = command("authoring:new", "write a starter model file", order=None)
    new.add_argument("name", metavar="NAME", help="the file to write; .py is added if missing")

    solutions = command(
        "squares:solutions",
        "print the solutions at t",
        *_LONG,
        *_VARIANTS,
        *_ORBITS,
        "--checkpoint",
    )
    solutions.add_argument("--limit", type=values.natural, metavar="K", help="stop after K")

    sample = command("squares:sample", "print exactly uniform random solutions", *_LONG, *_VARIANTS)
    sample.add_argument(
        "-k",
        "--size",
        "--limit",
        type=values.natural,
        default=1,
        metavar="K",
        help="how many (default: 1)",
    )
    sample.add_argument("--seed", type=values.whole, help="makes the sample repeatable")
    sample.add_argument(
        "--approximate",
        action="store_true",
        help="draw nearly uniformly by annealing, where an exact count is out of reach",
    )

    for sub in (solutions, sample):
        sub.add_argument("-t", type=values.whole, help=_T_HELP)
        sub.add_argument(
            "--format",
            choices=("text", "json", "jsonl", "latex"),
            default="text",
            help="text is grids; json and jsonl are both JSON Lines",
        )

    plot = command(
        "exporting:plot",
        "draw the counts, a distribution, the marginals, chambers, or estimates for a range of n",
        *(option for option in _OPTIONS if option != "--format"),
        order=values.span,
    )
    subject = plot.add_mutually_exclusive_group()
    subject.add_argument("--of", metavar="EXPR", help=f"draw the histogram at t of {_OF_HELP}")
    subject.add_argument("--marginals", action="store_true", help="draw heat maps at t")
    plot.add_argument("-t", type=values.span, help="the range of t to draw, such as 0..40")
    plot.add_argument(
        "-o", "--output", metavar="FILE", help="a .png or .svg file (default: MODEL-N.png)"
    )

    for sub in (approximate, plot):
        sub.add_argument(
            "--error",
            type=values.share,
            default=0.02,
            metavar="E",
            help="the relative standard error of an estimate, such as 0.01 or 1%% (default: 0.02)",
        )
        sub.add_argument("--seed", type=values.whole, help="makes an estimate repeatable")
        sub.add_argument(
            "--method",
            choices=("auto", "annealing", "paths"),
            default="auto",
            help="of estimating (default: auto, which compares both, and tries exact engines too)",
        )

    export = command(
        "exporting:export", "write the problem for another tool", *_VARIANTS, "--quiet"
    )
    export.add_argument("--to", required=True, choices=("latte", "normaliz", "cdd", "cpsat", "lp"))
    export.add_argument(
        "-t", type=values.whole, help=f"{_T_HELP} (default: the polytope that t dilates)"
    )
    export.add_argument("-o", "--output", metavar="FILE", help="default: standard output")

    command("compiling:compile", "compile every kernel now", "--jobs", order=None)

    command(
        "audit:verify",
        "recompute every claim of the 2003 paper",
        "--jobs",
        "--format",
        "--quiet",
        order=None,
    )
    return parser
