"""The command `period`."""

from argparse import Namespace
from typing import Any

from ipcount.api.period import Period, Witness
from ipcount.cli.common import options_of, problems_of, show
from ipcount.ehrhart import notation
from ipcount.ehrhart.record import series_of
from ipcount.notes import note
from ipcount.numerals import decimal, json_integer


def period(arguments: Namespace) -> None:
    """In text, each result is printed as soon as it is known."""
    rows, results, options = [["problem", "period"]], [], options_of(arguments)
    for problem in problems_of(arguments):
        found = problem.period(arguments.seconds, **options)
        identity = problem.describe(**options)
        rows.append([notation.title(identity), _verdict(found)])
        results.append(identity | _data(found))
        if arguments.format == "text":
            proofs = (line for w in found.witnesses for line in _lines(w, arguments.witnesses))
            print(": period ".join(rows[-1]), *proofs, sep="\n  ", flush=True)
    if arguments.format != "text":
        show(arguments.format, arguments.model, rows, {"results": results})
    if any(result["period"] is None for result in results):
        note("More --seconds may prove more. `formula --estimate` gives the exact period's cost.")


def _verdict(found: Period) -> str:
    if found.exact:
        return decimal(found.exact)
    within = f"in {found.seconds:.3g} s"
    if found.multiple_of == 1:
        return f"undecided {within}"
    return f"a multiple of {decimal(found.multiple_of)}, as proven {within}"


def _lines(witness: Witness, whole: bool) -> list[str]:
    divisor, prime, generators, fixed = witness
    if fixed is None:
        return [f"{divisor}: the count is 0 outside one class of t modulo {divisor}"]
    fixing = f"{len(generators)} generators fix" if len(generators) > 1 else "1 generator fixes"
    lines = [f"{divisor}: modulo {prime}, by the solutions that {fixing}"]
    if not whole:
        return [f"{lines[0]} (--witnesses shows them)"]
    lines += ["  " + "".join(f"({' '.join(cycle)})" for cycle in g) for g in generators]
    return lines + notation.series_lines(series_of(fixed.to_json()), whole=True)


def _data(found: Period) -> dict[str, Any]:
    witnesses = [
        witness._asdict()
        | {
            "divisor": json_integer(witness.divisor),
            "fixed": witness.fixed and witness.fixed.to_json(),
        }
        for witness in found.witnesses
    ]
    return {
        "period": found.exact and json_integer(found.exact),
        "period_multiple_of": json_integer(found.multiple_of),
        "seconds": found.seconds,
        "witnesses": witnesses,
    }
