"""Vertices by orbits, against the plain walk; and canonical forms, against whole groups."""

import json
import random

import numpy as np
import pytest
from support import instance_in, instance_of

import ipcount
from ipcount.api import polytope
from ipcount.geometry.vertices import VertexSearch
from ipcount.runtime.runner import Runner
from ipcount.symmetry import images, vertex_orbits
from ipcount.symmetry.group import Group


def both_ways(instance):
    search, region = VertexSearch(instance.region), instance.region
    group = vertex_orbits.symmetries_of(region)
    found = vertex_orbits.vertex_orbits(region, search.root, search.survey, group, Runner(jobs=2))
    plain = search.run(Runner())
    rays = (
        sorted(ray for batch in own.batches() for ray in batch.tolist()) for own in (found, plain)
    )
    assert next(rays) == next(rays) and found.denominators == plain.denominators
    return found


@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        ("magic", {"n": 3}),
        ("magic", {"n": 5}),
        ("semimagic", {"n": 5}),
        ("symmetric", {"n": 6}),
        ("panmagic", {"n": 5}),
        ("hypercube", {"n": 3, "d": 3}),
        ("table", {"rows": [3, 3, 5], "columns": [2, 2, 3, 4]}),
    ],
)
@pytest.mark.parametrize("budget", [40, 2**18])
def test_the_plain_walk_agrees(monkeypatch, model, parameters, budget):
    monkeypatch.setattr(vertex_orbits, "BASES_PER_TASK", budget)
    assert len(both_ways(instance_of(model, **parameters)).points)


@pytest.mark.parametrize("seed", range(25))
def test_random_symmetric_polytopes(model_file, seed):
    chance = random.Random(seed)
    lines = ["x = model.cells(6)", "model.add(sum(x) <= 2 * model.t)"]
    for _ in range(chance.randint(1, 2)):
        weights, step = (
            [chance.choice([0, 0, 1, 1, 2, -1]) for _ in range(6)],
            chance.choice([1, 2, 3]),
        )
        lines.append(
            f"for k in range(0, 6, {step}): model.add(x @ np.roll({weights}, k) <= model.t)"
        )
    problem = ipcount.load(model_file("\n".join(["import numpy as np", *lines])))
    assert len(both_ways(instance_in(problem)).points) > 1


@pytest.mark.parametrize("listed", [1, 2000])
def test_canonical_forms(monkeypatch, listed):
    monkeypatch.setattr(images, "LISTED", listed)
    group = vertex_orbits.symmetries_of(instance_of("semimagic", n=4).region)
    elements = Group.generated(group.width, group.generators).elements
    assert group.order == len(elements) == 2 * 24**2
    for row in (
        np.random.default_rng(0).choice([0, 0, 0, 1, 2], size=(40, group.width)).astype(np.int32)
    ):
        orbit = np.unique(row[elements], axis=0)
        forms, ties = group.canonical(orbit)
        assert (forms == forms[0]).all() and (orbit == forms[0]).all(axis=1).any()
        assert set(ties.tolist()) == {group.order // len(orbit)}
        assert sorted(group.orbits(row[None]).tolist()) == orbit.tolist()


def test_the_vertices_of_m6(cli):
    data = json.loads(cli("polytope magic -n 6 --up-to-symmetry --group all --format json").out)
    # The vertices are from Normaliz's 6x6.ref, and the orbits from a separate program.
    assert (data["vertex_count"], data["orbit_count"]) == (97_548, 551)


def test_the_orbits_that_were_walked_are_the_ones_reported(monkeypatch, tmp_path):
    def least_images():
        shape = ipcount.load("magic", n=5).polytope(
            up_to_symmetry=True, group="all", checkpoint=tmp_path / "c"
        )
        elements = vertex_orbits.symmetries_of(instance_of("magic", n=5).region).elements[:, :-1]
        found = shape.iter_vertices(up_to_symmetry=True)
        return sorted(min(map(tuple, np.array(vertex)[elements])) for vertex in found)

    with monkeypatch.context() as patch:
        patch.delattr(vertex_orbits.VertexOrbits, "batches")
        walked = least_images()
    monkeypatch.setattr(vertex_orbits.VertexOrbits, "representatives", lambda *_: None)
    assert walked == least_images() and len(set(walked)) == 77


def test_vertices_stream_and_can_be_one_of_each_orbit(cli, monkeypatch):
    shape = ipcount.load("magic", n=5).polytope()
    squares = [np.reshape(vertex, (5, 5)) for vertex in shape.vertices()]
    orbits = {
        min(tuple(np.rot90(own, k).flat) for own in (x, x.T) for k in range(4)) for x in squares
    }
    assert list(shape.iter_vertices(up_to_symmetry=True)) == sorted(orbits)
    monkeypatch.setattr(polytope, "MOST_SORTED", 0)
    monkeypatch.setattr(vertex_orbits, "VERTICES_PER_BATCH", 100)
    data = json.loads(cli("polytope magic -n 5 --vertices --format json --checkpoint c").out)
    assert sorted(data["vertices"]) == sorted(list(map(str, own)) for own in shape.vertices())


def test_a_vertex_of_hopeless_degeneracy_is_refused():
    with pytest.raises(ipcount.RefusedError, match="estimate"):
        _ = ipcount.load("semimagic", n=14).polytope().vertex_count
