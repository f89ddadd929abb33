"""The cache of compiled kernels: its key, and damage to it."""

import os
import random

import pytest
from support import QUICK_TO_COMPILE, published_counts, published_polynomial, run_process

from ipcount.kernels import cache


def truncated(content, chance):
    return content[: len(content) // 2]


def with_zeros(content, chance):
    start = chance.randrange(len(content) // 2)
    return content[:start] + bytes(len(content[start : start + 4096])) + content[start + 4096 :]


def with_a_flipped_bit(content, chance):
    k = chance.randrange(len(content))
    return content[:k] + bytes([content[k] ^ 1 << chance.randrange(8)]) + content[k + 1 :]


DAMAGES = [truncated, with_zeros, with_a_flipped_bit]


@pytest.mark.dependency
def test_a_damaged_cache_is_compiled_again(tmp_path):
    environment, line = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, QUICK_TO_COMPILE.split()
    run_process(*line, env=environment)
    for path in filter(os.path.isfile, tmp_path.rglob("*")):
        path.write_bytes(with_zeros(path.read_bytes(), random.Random(0)))
    result = run_process(*line, env=environment)
    assert (result.out, "compiling" in result.err) == (f"{published_polynomial(8, 30)}\n", True)
    assert "compiling" not in run_process(*line, env=environment).err


@pytest.mark.parametrize("damage", DAMAGES)
def test_damaged_content_is_never_read(damage):
    module, name, chance = "ipcount.kernels.probe_kernel", f"test-{os.getpid()}", random.Random(0)
    cache.write(module, name, data := {"code": chance.randbytes(9000)})
    whole = (path := cache.folder_for(module) / name).read_bytes()
    try:
        assert cache.read(module, name) == data
        for _ in range(200):
            path.write_bytes(damage(whole, chance))
            assert cache.read(module, name) is None
    finally:
        path.unlink()


def test_the_cache_key_has_the_processor_and_every_source(tmp_path, monkeypatch):
    module = "ipcount.engines.cones.term_kernel"
    names = {path.name for path in cache.sources_of(module)}
    assert {"term_kernel.py", "walk_kernel.py", "walk.py", "lanes.py", "compiler.py"} <= names
    (tmp_path / "a_kernel.py").write_text("from ipcount.b import (\n    LIMIT,\n)")
    (tmp_path / "b.py").write_text("from ipcount import c")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(cache, "PACKAGE", tmp_path)
    folders = []
    for limit, processor in [(1, "one"), (1, "one"), (2, "one"), (2, "another")]:
        (tmp_path / "c.py").write_text(f"LIMIT = {limit}")
        monkeypatch.setattr(cache, "processor", lambda name=processor: name)
        folders.append(cache.folder_for.__wrapped__("ipcount.a_kernel"))
    assert (folders[0] == folders[1], len(set(folders))) == (True, 3)


@pytest.mark.parametrize(
    ("line", "key", "t"),
    [
        ("magic -n 4 --engine cones", "M4_values", 20),
        ("semimagic -n 4 --engine fourier", "H4_values", 9),
        ("semimagic -n 5 --engine transfer", "H5_values", 8),
        ("magic -n 5", "M5_values", 3),
    ],
)
def test_without_the_jit(line, key, t):
    result = run_process(
        "count", *line.split(), "-t", t, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    )
    assert (result.out, "compiling" in result.err) == (f"{published_counts(key)[t]}\n", False)
