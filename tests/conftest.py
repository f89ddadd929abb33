import os
import shlex
import textwrap

import pytest
from hypothesis import HealthCheck, settings
from support import Result

import ipcount
from ipcount.cli import main
from ipcount.kernels import compiler

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("deep", settings.get_profile("quick"), max_examples=600)
settings.load_profile("quick")


def pytest_sessionstart(session):
    """Parallel workers would each compile the same kernels."""
    if session.config.getoption("numprocesses", None) and compiler.enabled():
        main(["compile"])


@pytest.fixture(autouse=True, scope="session")
def kernels_take_what_they_declare():
    yield
    for kernel, dispatcher in compiler._entries.items():
        assert set(dispatcher.signatures) <= {compiler.signature_of(kernel)}, kernel


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        status = main(shlex.split(line.replace(os.sep, "/")))  # a backslash would be an escape
        return Result(status, *capsys.readouterr())

    return run


@pytest.fixture
def load(tmp_path):
    """Writes a file, and loads it."""

    def write_and_load(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return ipcount.load(tmp_path / name)

    return write_and_load


@pytest.fixture
def model_file(tmp_path):
    """Writes a model file whose `build(model, n)` has the given body, from line 5 on."""

    def write(body, name="mine.py", after=""):
        head = '"""A test model."""\nfrom ipcount.lines import *\n\ndef build(model, n: int = 3):\n'
        path = tmp_path / name
        path.write_text(
            head + textwrap.indent(textwrap.dedent(body).strip(), "    ") + "\n" + after
        )
        return path

    return write


@pytest.fixture(params=["plain", "compiled"])
def kernels(request, monkeypatch):
    """Makes the engines always avoid their compiled kernels, or always use them."""
    wait = 1e10 if request.param == "plain" else -1e-3
    monkeypatch.setattr(compiler, "startup_steps", lambda function: wait)
    if request.param == "compiled":
        monkeypatch.setattr("ipcount.engines.search.UNCOMPILED_NODES", 0)


@pytest.fixture
def kernels_are_free():
    """Makes plans the same whether or not their kernels are in the cache."""
    with compiler.compiling_is_free():
        yield


@pytest.fixture
def small_fourier_tasks(monkeypatch):
    """So that a quick count has many."""
    monkeypatch.setattr("ipcount.engines.fourier.repeats.PRODUCTS_PER_CALL", 1e4)


@pytest.fixture
def packed_layers(monkeypatch):
    """Makes every layer compiled, on all threads, and in rounds of a few states."""
    monkeypatch.setattr("ipcount.states.layers.is_worth_compiling", lambda *_: True)
    monkeypatch.setattr("ipcount.states.packed.STATES_PER_THREAD", 2)
    monkeypatch.setattr("ipcount.states.packed.BOXED", -60)


@pytest.fixture(params=["plain", "packed"])
def layers(request):
    if request.param == "packed":
        request.getfixturevalue("packed_layers")
