"""The built wheel, and the direction of imports."""

import ast
import graphlib
import os
import re
import subprocess
import sys
import zipfile

import pytest
from support import ROOT

# Each part of the package, and the parts that it may import besides the plain modules.
PLAIN = {
    "caching",
    "errors",
    "limits",
    "notes",
    "numerals",
    "releases",
    "statement",
    "turns",
    "version",
}
LAYERS = {
    "statement": set(),
    "kernels": set(),
    "runtime": {"kernels"},
    "formats": {"geometry", "instance"},
    "modeling": {"formats"},
    "geometry": {"kernels", "runtime"},
    "ehrhart": {"kernels", "formats"},
    "symmetry": {"kernels", "runtime", "geometry"},
    "monoids": {"kernels", "runtime", "geometry", "symmetry"},
    "states": {"kernels", "runtime", "symmetry"},
    "reduction": {"kernels", "runtime", "geometry", "ehrhart", "symmetry", "states", "instance"},
    "symbols": {"kernels", "runtime", "formats", "geometry", "ehrhart", "symmetry"},
    "engines": {"kernels", "runtime", "geometry", "ehrhart", "symmetry", "states", "instance"},
}
_BELOW_PLANS = {*LAYERS, "instance"} - {"modeling"}
LAYERS["recurrences"] = {"kernels", "runtime", "geometry", "states"}
LAYERS["montecarlo"] = {"kernels", "runtime", "geometry", "instance", "engines"}
LAYERS["planning"] = _BELOW_PLANS - {"formats", "symbols", "monoids"}
LAYERS["goals"] = _BELOW_PLANS | {"planning", "recurrences", "montecarlo"}
LAYERS["api"] = {*LAYERS, "instance"}


def imports(folder, pattern="*.py"):
    for path in folder.rglob(pattern):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("ipcount."):
                yield node.module.split(".")[1:]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    used = {parts[0] for parts in imports(ROOT / "ipcount" / layer)}
    assert used <= PLAIN | LAYERS[layer] | {layer}


@pytest.mark.parametrize(
    "engine",
    ["cones", "cpsat", "fourier", "ganak", "lifting", "merging", "search", "simplices", "transfer"],
)
def test_engines_do_not_import_one_another(engine):
    used = {
        parts[1] for parts in imports(ROOT / "ipcount/engines" / engine) if parts[0] == "engines"
    }
    assert used <= {engine, "offer", "protocol"}


@pytest.mark.parametrize("layer", ["cli", "workbench"])
def test_commands_use_no_private_member_of_another_object(layer):
    used = {
        f"{path.name}: {node.attr}"
        for path in (ROOT / "ipcount" / layer).glob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute) and node.attr.startswith("_")
        if not node.attr.startswith("__") and getattr(node.value, "id", "") not in ("self", "os")
    }
    assert {use for use in used if not use.endswith(("_asdict", "_replace"))} == set()


@pytest.mark.parametrize("layer", ["api", "goals", "planning", "reduction", "states"])
def test_there_is_no_cycle_of_imports(layer):
    needs = {
        path.stem: {parts[1] for parts in imports(path.parent, path.name) if parts[:-1] == [layer]}
        for path in (ROOT / "ipcount" / layer).glob("*.py")
    }
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) == len(needs)


def test_no_test_patches_a_private_name():
    patch = re.compile(r"""(setattr|patch(\.object)?)\(\s*([\w.]+,\s*)?"([\w.]*\.)?_[^_]""")
    paths = (ROOT / "tests").rglob("*.py")
    assert [path.name for path in paths if patch.search(path.read_text(encoding="utf-8"))] == []


@pytest.mark.parametrize("layer", ["cli", "workbench"])
def test_commands_ask_their_questions_through_the_public_api(layer):
    used = {parts[0] for parts in imports(ROOT / "ipcount" / layer)}
    assert used.isdisjoint({"goals", "planning", "engines", "instance", "reduction", "geometry"})


def test_a_wheel_finds_its_models(tmp_path):
    build = pytest.importorskip("hatchling.builders.wheel").WheelBuilder(str(ROOT)).build
    with zipfile.ZipFile(next(build(directory=str(tmp_path), versions=["standard"]))) as wheel:
        wheel.extractall(tmp_path / "site")
    script = "import ipcount; print(ipcount.__file__, ipcount.load('magic', n=4).count(2))"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(
        [sys.executable, "-c", script],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env=environment,
    )
    assert done.stdout == f"{tmp_path / 'site/ipcount/__init__.py'} 48\n"
