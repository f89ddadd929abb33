"""The cone sum by orbits, against the plain sum and published counts."""

import json
import random
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from support import brute_force, instance_in, instance_of, problem_of, published_counts

import ipcount
from ipcount.engines import cones, fourier
from ipcount.engines.cones import orbit_plan
from ipcount.engines.cones.assembly import counted, series_in_tau, values_at
from ipcount.engines.cones.curve import Curve, powers_of
from ipcount.engines.cones.curve_choice import Shares
from ipcount.engines.cones.orbit_plan import OrbitPlan, OrbitSum
from ipcount.engines.cones.plan import ConePlan
from ipcount.engines.cones.volume import VolumePlan
from ipcount.errors import InapplicableError
from ipcount.runtime.checkpoint import Checkpoint
from ipcount.runtime.runner import Runner
from ipcount.statement.linear import Row, terms_of
from ipcount.symmetry.group import Group
from ipcount.symmetry.vertex_orbits import symmetries_of

GROUPS = {
    "cyclic": [(1, 2, 3, 4, 5, 0)],
    "dihedral": [(1, 2, 3, 4, 0), (4, 3, 2, 1, 0)],
    "Klein's": [(1, 0, 3, 2), (2, 3, 0, 1)],
    "alternating": [(1, 2, 0, 3), (1, 0, 3, 2)],
    "two cycles": [(1, 2, 0, 4, 3, 5)],
    "a wreath": [(1, 0, 2, 3, 4, 5), (2, 3, 4, 5, 0, 1)],
    "quaternion": [(1, 2, 3, 0, 5, 6, 7, 4), (4, 7, 6, 5, 2, 1, 0, 3)],
    "symmetric, with fixed variables": [(1, 2, 0, 3, 4), (1, 0, 2, 3, 4)],
}


def random_rows(generators, chance):
    """A simplex, cut by all images of some rows. Some are strict, and a few are equations."""
    size = len(generators[0])
    rows = [Row(((j, 1),), ">=") for j in range(size)]
    rows.append(Row(tuple((j, -1) for j in range(size)), chance.choice([">=", "==", ">"]), -2))
    for _ in range(chance.randint(1, 2) if size < 6 else 1):
        form = np.array([chance.choice([0, 0, 0, -1, -1, 1]) for _ in range(size)])
        relation, side = chance.choice([">=", ">=", ">"]), -chance.randint(1, 2)
        images = np.unique(form[Group.generated(size, generators).elements], axis=0)
        rows += [Row(terms_of(enumerate(own)), relation, side) for own in images.tolist()]
    return size, rows


def by_orbits(plan, chance=None):
    """With the whole group, and a random symmetry and turn, or else the longest symmetry."""
    group = symmetries_of(plan.region, np.flatnonzero(plan.form.strict).tolist()).within(2000)
    some = (chance or random.Random(0)).choices(group.elements, k=2 if chance else 60)
    symmetry = max(some, key=lambda g: len(powers_of(g)))
    order = len(powers_of(symmetry))
    turns = [turn for turn in range(order) if np.gcd(turn, order) == 1]
    turn = chance.choice(turns) if chance else turns[-1]
    curve = Curve.from_json([group.base, group.generators, symmetry.tolist(), turn])
    return OrbitPlan(plan.region, plan.start, plan.survey, curve, Shares(1, 1, 1))


@pytest.mark.parametrize("name", GROUPS)
@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 150), marks=pytest.mark.slow)])
def test_random_symmetric_models(name, seeds):
    compared = 0
    for seed in seeds:
        chance = random.Random(f"{name} {seed}")
        size, rows = random_rows(GROUPS[name], chance)
        region = instance_in(problem_of(size, rows)).region
        if region is None or not region.dimension:
            continue
        plan, runner = ConePlan(region), Runner()
        try:
            passes = by_orbits(plan, chance).find_orbits(runner, plan.shift, True)
        except InapplicableError:
            continue
        series, compared = series_in_tau(passes, None, runner), compared + 1
        assert series == series_in_tau(plan, None, runner), seed
        assert values_at(passes, [3, 10**20], runner) == series.coefficients([3, 10**20]), seed
        assert series.stretched(plan.form.step).coefficient(1) == len(
            brute_force(rows, [range(3)] * size, 1)
        ), seed
        if not any(plan.form.strict):
            leading = by_orbits(plan, chance).find_orbits(runner, 0, False)
            volumes = VolumePlan(region)
            assert volumes.by_orbits(leading, runner) == volumes.run(runner), seed
    assert compared >= len(seeds) / 2


def test_edges_that_cost_0_to_a_high_order():
    """Under a turn of 1, each edge that the cycle fixes has the last power of δ alone."""
    rows = [Row(((j, 1),), ">=") for j in range(11)]
    rows += [Row(tuple((j, -1) for j in range(7)), ">=", -1)]
    rows += [Row(((j, -k),), ">=", -1) for j, k in zip(range(7, 11), (1, 2, 3, 5), strict=True)]
    plan = ConePlan(instance_in(problem_of(11, rows)).region)
    group = symmetries_of(plan.region)
    symmetry = next(g for g in group.elements if len(powers_of(g)) == 7)
    curve = Curve.from_json([group.base, group.generators, symmetry.tolist(), 1])
    passes = replace(by_orbits(plan), curve=curve).find_orbits(Runner(), plan.shift, True)
    # The points of a simplex of dimension 7, times those of four intervals.
    assert values_at(passes, [30], Runner()) == [10295472 * 31 * 16 * 11 * 7]


@pytest.mark.parametrize("n", [4, 5, 6])
@pytest.mark.parametrize("longest", [2**23, 2**14])
def test_magic_squares(monkeypatch, n, longest):
    monkeypatch.setattr(orbit_plan, "LONGEST_TASK", longest)
    plan, expected = ConePlan(instance_of("magic", n=n).region), published_counts(f"M{n}_values")
    passes = by_orbits(plan).find_orbits(Runner(jobs=2), plan.shift, True)
    series = series_in_tau(passes, None, Runner(jobs=2))
    assert series.coefficients(list(expected)) == list(expected.values())


def test_the_search_for_vertices_ends_at_the_first_group_without_roots(monkeypatch):
    plan, shown = ConePlan(instance_of("magic", n=5).region), []
    monkeypatch.setattr(orbit_plan, "has_roots", lambda groups: shown.append(set(groups)))
    with pytest.raises(InapplicableError, match="groups are too large"):
        by_orbits(plan).find_orbits(Runner(), plan.shift, True)
    whole = by_orbits(plan).find_orbits(Runner(), plan.shift, False).orbits.groups
    assert len(shown) == 1 and shown[0] < set(whole)


def test_more_lanes_than_one_walk_serves():
    plan = ConePlan(instance_of("hypercube", n=3, d=3).region)
    group = symmetries_of(plan.region)
    curve = Curve.from_json([group.base, group.generators, range(group.width), 0])
    passes = replace(by_orbits(plan), curve=curve).find_orbits(Runner(), plan.shift, True)
    assert series_in_tau(passes, None, Runner()) == series_in_tau(plan, None, Runner())


def test_counts_stand_in_for_the_integer_vertices():
    instance, expected = instance_of("magic", n=5), published_counts("M5_values")
    plan = ConePlan(instance.region)
    passes = by_orbits(plan).find_orbits(Runner(), plan.shift, True)
    counts = [expected[t] for t in counted(passes)]
    series = series_in_tau(passes, None, Runner(), lambda runner: counts)
    assert series.coefficients(list(expected)) == list(expected.values())
    for k in range(len(counts)):
        wrong = [count + (j == k) for j, count in enumerate(counts)]
        with pytest.raises(ipcount.CheckError):
            series_in_tau(passes, None, Runner(), lambda runner, wrong=wrong: wrong)


def test_an_engine_does_not_check_what_it_supplied(monkeypatch):
    monkeypatch.setattr(cones, "quickest_sum", lambda plain, identity, others: others[-1])
    formula = ipcount.load("magic", n=6).formula()
    assert formula(19) == published_counts("M6_values")[19]
    assert [line.split(",")[0] for line in formula.checks if fourier.NAME in line] == [
        "spare values: fourier counted t = 1..11"
    ]


def test_primes_that_fall_short_are_made_up(monkeypatch):
    plan, expected = ConePlan(instance_of("magic", n=6).region), published_counts("M6_values")
    passes, runs = by_orbits(plan).find_orbits(Runner(), plan.shift, True), []
    passes.orders, run = {1}, OrbitSum.run
    monkeypatch.setattr(OrbitSum, "run", lambda *own: (runs.append(own), run(*own))[1])
    assert series_in_tau(passes, None, Runner()).coefficient(19) == expected[19]
    assert len(runs) == 2


@pytest.mark.parametrize(
    "line", ["formula magic -n 6", "count magic -n 6 -t 100", "volume magic -n 6"]
)
def test_the_engine_uses_the_group(cli, kernels_are_free, line):
    assert cli(f"{line} --engine cones --checkpoint c").status == 0
    with closing(sqlite3.connect("c")) as database:
        values = [json.loads(value) for (value,) in database.execute("SELECT value FROM entries")]
    assert any(isinstance(value, dict) and "curve" in value for value in values)


def test_a_volume_and_a_formula_keep_their_own_sums_in_one_checkpoint(tmp_path):
    plan, path = ConePlan(instance_of("magic", n=5).region), tmp_path / "c"
    volume, orbits = VolumePlan(plan.region), by_orbits(plan)
    with Checkpoint(path, "M_5", "M_5") as checkpoint:
        runner = Runner(checkpoint=checkpoint)
        leading = volume.by_orbits(orbits.find_orbits(runner, 0, False), runner)
        series = series_in_tau(orbits.find_orbits(runner, plan.shift, True), None, runner)
    expected = published_counts("M5_values")
    assert series.coefficients(list(expected)) == list(expected.values())
    assert leading == volume.run(Runner())


def test_a_vast_walk_is_surveyed_within_a_factor_of_two(kernels_are_free):
    """The walk by orbits counts 4.7e10 bases for M_8. One descent alone says 9e9."""
    assert 2.35e10 < ConePlan(instance_of("magic", n=8).region).survey.bases < 9.4e10
