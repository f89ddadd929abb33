"""The commands that write files for other programs: `export` and `plot`."""

from argparse import Namespace
from pathlib import Path

import ipcount
from ipcount.cli.approximating import approximations
from ipcount.cli.common import at_each, check_output, options_of, problem_of, ranged_name
from ipcount.ehrhart.notation import title
from ipcount.errors import InputError
from ipcount.formats.text import write_atomically
from ipcount.numerals import brief
from ipcount.turns import clock_stopped


def export(arguments: Namespace) -> None:
    output = arguments.output and check_output(arguments.output, arguments)
    text = problem_of(arguments).export(arguments.to, arguments.t, **options_of(arguments))
    if output:
        write_atomically(output, text.encode())
    else:
        print(text, end="")


def plot(arguments: Namespace) -> None:
    ranged = isinstance(arguments.n, range) or isinstance(arguments.d, range)
    name = ranged_name(arguments) if ranged else None
    problem = problem_of(next(at_each(arguments, name)) if name else arguments)
    orders = (str(problem.parameters[k]) for k in "nd" if k in problem.parameters and k != name)
    default = "-".join([Path(problem.name).name, *orders]) + ".png"
    output = check_output(arguments.output or default, arguments)
    style = output.suffix.lower().removeprefix(".")
    if style not in ("png", "svg"):
        raise InputError(f"{output} must end in .png or .svg")
    try:
        with clock_stopped():
            from ipcount.workbench import chamber_plots, estimate_plots, plots, tally_plots
    except ModuleNotFoundError as error:
        if not (error.name or "").startswith("matplotlib"):
            raise
        raise InputError("plots need matplotlib: install ipcount with its `plot` extra") from None
    t, options = arguments.t, options_of(arguments)
    if name and (arguments.of or arguments.marginals):
        raise InputError(f"a distribution or the marginals are drawn at one {name}, not a range")
    if name:
        found = {getattr(single, name): own for single, own in approximations(arguments)}
        identity = problem.describe(**options)
        del identity["parameters"][name]
        figure = estimate_plots.against_order(found, name, title(identity))
    elif arguments.of is None and not arguments.marginals:
        ts = range(t + 1) if isinstance(t, int) else t
        if ts is not None and (not ts or ts[0] < 0):
            raise InputError("t must not be negative")
        if len(open_symbols := set(problem.symbols) - set(options["at"] or ())) > 2:
            raise InputError(
                f"a plot shows two symbols, not {len(open_symbols)}: fix some with --at"
            )
        formula = problem.formula(**options)
        figure = (
            plots.formula_figure(formula, ts)
            if isinstance(formula, ipcount.Formula)
            else chamber_plots.chambers(formula, ts[-1] if ts else None)
        )
    elif isinstance(t, range):
        raise InputError("a distribution or the marginals are drawn at one t, not for a range")
    else:
        heading = title(problem.describe(**options)) + ("" if t is None else f", t = {brief(t)}")
        figure = (
            tally_plots.heat_maps(problem.marginals(t, **options), heading)
            if arguments.marginals
            else tally_plots.histogram(
                problem.distribution(arguments.of, t, **options), arguments.of, heading
            )
        )
    write_atomically(output, plots.rendered(figure, style))
    print(output)
