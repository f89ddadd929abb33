"""The commands `polytope`, `volume` and `degree`."""

from argparse import Namespace
from fractions import Fraction
from functools import lru_cache
from typing import Any

from ipcount.cli import DONE, FAILED
from ipcount.cli.common import (
    identity_of,
    options_of,
    print_with_list,
    problem_of,
    problems_of,
    show,
)
from ipcount.ehrhart.notation import title
from ipcount.errors import InfiniteCountError
from ipcount.notes import note, printable
from ipcount.numerals import decimal, json_integer


def polytope(arguments: Namespace) -> None:
    problem = problem_of(arguments)
    identity = identity_of(problem)
    shape = problem.polytope(arguments.t, **options_of(arguments))
    data: dict[str, Any] = {
        "problem": identity,
        "dimension": shape.dimension,
        "bounded": shape.bounded,
    }
    rows = [["dimension", f"{shape.dimension}{' (the set is empty)' * (shape.dimension < 0)}"]]
    if shape.bounded:
        denominators = {decimal(k): count for k, count in shape.denominators.items()}
        data |= {
            "vertex_count": shape.vertex_count,
            "denominators": denominators,
            "period_bound": json_integer(shape.period_bound),
        }
        rows.append(["vertices", str(shape.vertex_count)])
        rows += [[f"  with denominator {k}", str(count)] for k, count in denominators.items()]
        rows.append(["period bound", decimal(shape.period_bound)])
    else:
        data |= dict.fromkeys(("vertex_count", "denominators", "period_bound"))
        rows.append(["bounded", "no: the set is unbounded, so it has no period bound"])
    if arguments.up_to_symmetry and shape.bounded:
        data["orbit_count"] = shape.orbit_count
        rows.append(["orbits of vertices", str(shape.orbit_count)])
    text = "\n".join([title(identity), *map(": ".join, rows)])
    if not arguments.vertices:
        return show(arguments.format, title(identity), [["property", "value"], *rows], data, text)
    written = lru_cache(maxsize=2**16)(lambda ratio: decimal(Fraction(*ratio)))
    _ = shape.vertex_count  # an unbounded set is refused before anything is printed
    found = shape.iter_vertices(arguments.up_to_symmetry)
    vertices = (
        [written(coordinate.as_integer_ratio()) for coordinate in vertex] for vertex in found
    )
    if arguments.format == "json":
        print_with_list(data | {"variables": shape.variables}, "vertices", vertices)
    elif arguments.format == "latex":
        rows += [["vertex", f"({', '.join(vertex)})"] for vertex in vertices]
        show(arguments.format, title(identity), [["property", "value"], *rows], data)
    else:
        print(text, printable(" ".join(shape.variables)), sep="\n")
        for vertex in vertices:
            print(" ".join(vertex))


def volume(arguments: Namespace) -> None:
    problem, options = problem_of(arguments), options_of(arguments)
    measure, identity = problem.measure(**options), problem.describe(**options)
    exact = {name: decimal(getattr(measure, name)) for name in ("volume", "normalized_volume")}
    noun = "volume" if arguments.weight is None else "integral"
    note(f"dimension: {measure.dimension}, normalized {noun}: {exact['normalized_volume']}")
    data: dict[str, Any] = exact | {"dimension": measure.dimension}
    rows = [[name.replace("_", " ").replace("volume", noun), str(v)] for name, v in data.items()]
    data = {"problem": identity} | data
    show(arguments.format, title(identity), [["property", "value"], *rows], data, exact["volume"])


def degree(arguments: Namespace) -> int:
    results: list[dict[str, Any]] = []
    for problem in problems_of(arguments):
        identity = identity_of(problem)
        try:
            found, claim = problem.degree(**options_of(arguments)), problem.claimed_degree
        except InfiniteCountError as error:
            raise InfiniteCountError(f"{title(identity)} has no degree: {error}") from None
        agrees = None if claim is None else claim == found
        results.append(identity | {"degree": found, "claimed": claim, "agrees": agrees})
    verdicts = {True: "ok", False: "DIFFERS", None: "no claim"}
    rows = [[*results[0]["parameters"], "degree", "claimed", "verdict"]]
    for result in results:
        claimed = "-" if result["claimed"] is None else result["claimed"]
        rows.append(
            list(
                map(
                    str,
                    [
                        *result["parameters"].values(),
                        result["degree"],
                        claimed,
                        verdicts[result["agrees"]],
                    ],
                )
            )
        )
    show(arguments.format, results[0]["model"], rows, {"degrees": results})
    return FAILED if any(result["agrees"] is False for result in results) else DONE
