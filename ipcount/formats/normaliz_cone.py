"""What the items of a Normaliz file mean together."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from ipcount.formats.decimals import Number
from ipcount.formats.generators import HULL_STEPS, described
from ipcount.formats.normaliz_grading import implicit_grading
from ipcount.formats.scanner import Scanner, cleared
from ipcount.geometry.hull import LargeHullError
from ipcount.geometry.lattices import hermite_basis, integer_kernel
from ipcount.geometry.vectors import Vector, dot
from ipcount.instance import Instance
from ipcount.notes import note, without_notes
from ipcount.statement import Statement
from ipcount.statement.linear import LinearSystem, Relation, Row, terms_of

# With these goals Normaliz counts the points of degree 1, whatever the grading's denominator.
_UNDIVIDED = {
    *("nogradingdenom", "latticepoints", "numberlatticepoints", "projection", "projectionfloat"),
    *("ehrhartseries", "ehrhartquasipolynomial"),
}
_DIVIDING = {"defaultmode", "hilbertseries", "hilbertbasis", "dualmode", "primalmode"}
_CONES = ("cone", "cone_and_lattice", "polytope")
_LATTICES = ("lattice", "saturation", "cone_and_lattice")
_GENERATORS = {*_CONES, *_LATTICES, "subspace", "vertices", "offset"}
_RATIONAL = (
    "inequalities",
    "equations",
    "excluded_faces",
    "cone",
    "subspace",
    "polytope",
    "vertices",
    "polyhedron",
    "saturation",
)


@dataclass
class NormalizCone:
    """Rows are kept as `terms  relation  constant` until it is known what t means."""

    rows: list[Row] = field(default_factory=list)
    forms: dict[str, Row] = field(default_factory=dict)  # the grading and the dehomogenization
    generators: dict[str, list[list[int]]] = field(default_factory=lambda: defaultdict(list))
    helpers: int = 0  # a congruence is an equation with one more free variable
    goals: set[str] = field(default_factory=set)
    has_inequalities: bool = False
    inhomogeneous: bool = False

    def mention(self, kind: str) -> None:
        """Even an empty matrix counts as an item of its type, but for excluded faces."""
        self.has_inequalities |= kind.endswith(("inequalities", "signs"))
        self.inhomogeneous |= kind.startswith(
            ("inhom_", "strict_", "vertices", "polyhedron", "offset")
        )

    def add(self, kind: str, values: list[Number], label: str) -> str | None:
        """Add one row or vector. Returns what is wrong with it, if anything."""
        self.mention(kind)
        self.has_inequalities |= kind.endswith("excluded_faces")
        if not kind.endswith(_RATIONAL) and any(value.denominator != 1 for value in values):
            return f"{kind} takes only integers"
        if kind in _GENERATORS or kind == "polyhedron":
            return self._add_generator(kind, values)
        numbers = cleared(values)
        if kind in ("grading", "dehomogenization"):
            if kind in self.forms:
                return f"there is a {kind} already"
            self.forms[kind] = Row(terms_of(enumerate(numbers)), "==", label=label)
        elif kind.endswith("signs"):
            if not set(numbers) <= {-1, 0, 1}:
                return f"{kind} takes only -1, 0 and 1"
            least = int(kind == "strict_signs")
            self.rows += [Row(((j, s),), ">=", 0, least, label) for j, s in enumerate(numbers) if s]
        else:
            modulus = numbers.pop() if kind.endswith("congruences") else None
            if modulus == 0:
                return "the modulus is 0"
            constant = (
                -numbers.pop() if kind.startswith("inhom_") else int(kind == "strict_inequalities")
            )
            if modulus:
                numbers += [0] * self.helpers + [-modulus]
                self.helpers += 1
            relation: Relation = (
                ">=" if "inequalities" in kind else ">" if "excluded" in kind else "=="
            )
            self.rows.append(Row(terms_of(enumerate(numbers)), relation, 0, constant, label))
        return None

    def _add_generator(self, kind: str, values: list[Number]) -> str | None:
        if kind == "polyhedron":
            kind, values = ("vertices", values) if values[-1] else ("cone", values[:-1])
        if kind == "vertices" and values[-1] <= 0:
            return "a vertex ends in its denominator, which must be positive"
        if kind == "offset" and kind in self.generators:
            return "there is an offset already"
        self.generators[kind].append(cleared([*values, *[1] * (kind == "polytope")]))
        return None

    def conflict(self) -> str | None:
        """Items that Normaliz does not take together."""
        for kinds in (_CONES, _LATTICES):
            if len(given := [kind for kind in kinds if kind in self.generators]) > 1:
                return f"{given[0]} and {given[1]} exclude each other"
        if {"subspace", "cone_and_lattice"} <= self.generators.keys():
            return "subspace is not supported beside cone_and_lattice"
        if "polytope" in self.generators and (self.forms or self.inhomogeneous):
            return "polytope sets the grading, and takes no other and no inhomogeneous item"
        return None

    def statement(self, name: str, size: int, scanner: Scanner) -> Statement:
        stated, rays = len(self.rows), None
        if any(kind in self.generators for kind in (*_CONES, "subspace", "vertices")):
            rays = self._add_hull(size, scanner)
        elif not self.has_inequalities:
            self.rows += [Row(((j, 1),), ">=", label=f"x[{j + 1}] >= 0") for j in range(size)]
        rays = None if stated or self._generated(("lattice", "saturation", "offset")) else rays
        spanned = self._add_lattice(size)
        if "polytope" in self.generators:
            self.forms["grading"] = Row(((size - 1, 1),), "==", label="the polytope's grading")
            self.goals.add("nogradingdenom")
        if "dehomogenization" in self.forms:
            self.rows.append(self.forms["dehomogenization"]._replace(constant=1))
        names = [f"x[{j + 1}]" for j in range(size)] + [f"k[{j + 1}]" for j in range(self.helpers)]

        def made(rows: list[Row], corners: list[Vector] | None = None) -> Statement:
            system = LinearSystem(tuple(names), tuple(rows), tuple(corners) if corners else None)
            cells = tuple(range(size))
            return Statement(name, system, cells=cells, helpers=self.helpers, default_t=1)

        dilated = [row._replace(dilated=row.constant, constant=0) for row in self.rows]
        grading = self.forms.get("grading")
        if self.inhomogeneous or "dehomogenization" in self.forms:
            polytope = made(dilated, None if "dehomogenization" in self.forms else rays)
            graded = made([*self.rows, grading._replace(dilated=1)]) if grading else polytope
            return replace(graded, undilated=_closed(polytope))
        if grading is None:

            def whole(rows: list[Row]) -> Instance:  # its only slice is at t = 0
                cone = made([*rows, Row((), "==", 1)], rays and [(*ray, 0) for ray in rays])
                return Instance(_closed(cone))

            # Normaliz looks at the generators' cone before inequalities cut it.
            uncut = [row for k, row in enumerate(self.rows) if k >= stated or row.relation == "=="]
            if self._generated(_CONES) and len(uncut) < len(self.rows):
                with without_notes():
                    grading = _found_grading(whole(uncut), size, spanned)
            if (grading := grading or _found_grading(whole(self.rows), size, spanned)) is None:
                return made(dilated)
        corners = [(*ray, dot(ray, grading.dense(size))) for ray in rays or ()]
        positive = all(corner[-1] > 0 for corner in corners)
        graded = made([*self.rows, grading._replace(dilated=1)], corners if positive else None)
        undivided = self.goals & _UNDIVIDED or (
            "deg1elements" in self.goals and not self.goals & _DIVIDING
        )
        return replace(
            graded, undilated=replace(_closed(graded), default_t=1 if undivided else None)
        )

    def _generated(self, kinds: tuple[str, ...]) -> list[list[int]]:
        return [vector for kind in kinds for vector in self.generators.get(kind, ())]

    def _add_hull(self, size: int, scanner: Scanner) -> list[Vector] | None:
        """Returns the extreme rays, with one more coordinate if the input is inhomogeneous."""
        lines = self._generated(("subspace",))
        vectors = [*self._generated(_CONES), *lines, *([-a for a in line] for line in lines)]
        if self.inhomogeneous:
            vertices = self.generators.get("vertices") or [[0] * size + [1]]
            vectors = [*([*vector, 0] for vector in vectors), *vertices]
        cone = described(vectors, size + self.inhomogeneous, scanner.place)
        if cone.rays is None and not self.rows:
            scanner.fail("the generators span a lineality space, which is not supported")
        self.rows += cone.rows(size, "a facet of the generators' hull")
        return cone.rays

    def _add_lattice(self, size: int) -> int | None:
        """Returns the rank of the lattice, if equations alone or generators alone state it."""
        vectors, offset = self._generated(_LATTICES), self.generators.get("offset", [[0] * size])[0]
        equations = [
            row.dense(size)
            for row in self.rows
            if row.relation == "==" and row.label.startswith("equations")
        ]
        if not vectors and "offset" not in self.generators:
            plain = equations and not self.helpers and "convert_equations" not in self.goals
            return len(integer_kernel(equations, size)) if plain else None
        if "saturation" in self.generators:
            vectors = list(map(list, integer_kernel(integer_kernel(vectors, size), size)))
        basis, first = hermite_basis(vectors), size + self.helpers
        for j in range(size):
            terms = terms_of([(j, 1), *((first + k, -v[j]) for k, v in enumerate(basis))])
            self.rows.append(Row(terms, "==", 0, offset[j], "the lattice"))
        alone = not equations and not self.helpers and "saturation" not in self.generators
        self.helpers += len(basis)
        return len(basis) if alone else None


def _found_grading(cone: Instance, size: int, spanned: int | None) -> Row | None:
    try:
        outline = cone.outline(HULL_STEPS)
    except LargeHullError:
        note("the file has no grading, and the cone has too many rays to look for one")
        return None
    if not outline.cone.rank:
        return Row((), "==", label="the grading of the zero cone")
    form = (
        None
        if outline.lines
        else implicit_grading(outline.cone.variables[:size], outline.rays, spanned)
    )
    if form is None:
        cause = "has a lineality space" if outline.lines else "has no implicit one"
        note(f"the file has no grading, and the cone {cause}")
        return None
    return Row(terms_of(enumerate(form)), "==", label="the implicit grading")


def _closed(statement: Statement) -> Statement:
    """Normaliz leaves excluded faces out of its series, but counts their lattice points."""
    return statement.with_system(statement.system.closure())
