"""All generated code is valid, on ARM too, and can be made before any job needs it."""

import os
import subprocess
import sys

import pytest
from llvmlite import binding as llvm
from support import published_counts, run_process

import ipcount
from ipcount.kernels import compiler, native
from ipcount.runtime import ahead

ARM = "aarch64-unknown-linux-gnu"


def for_arm(module):
    module.verify()
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    machine = llvm.Target.from_triple(ARM).create_target_machine(opt=0)
    module.triple, module.data_layout = ARM, str(machine.target_data)
    return machine.emit_object(module)


def is_for_arm(code):
    return code[:4] == b"\x7fELF" and code[18] == 183


@pytest.mark.parametrize("kernel", ahead.all_entries(), ids=lambda kernel: kernel.__name__)
def test_each_kernel(kernel):
    compiler.compile_now(kernel)
    (result,) = compiler.compiled(kernel).overloads.values()
    assert is_for_arm(for_arm(result.library._get_module_for_linking().clone()))


@pytest.mark.parametrize("kernels", ["compiled"], indirect=True)
@pytest.mark.parametrize(
    "ask",
    [
        lambda problem: problem.count(34, positive=True, distinct=True, engine="search"),
        lambda problem: sum(problem.distribution("x[0,0]", 9, engine="search").values()),
        lambda problem: len(list(problem.solutions(5, engine="search"))),
    ],
)
def test_the_code_of_a_search(kernels, monkeypatch, ask):
    made, compile_here = [], native.Code.compiled
    monkeypatch.setattr(native, "host_processor", lambda: ("generic", ""))
    monkeypatch.setattr(
        native.Code, "compiled", lambda code: (made.append(str(code.module)), compile_here(code))[1]
    )
    assert ask(ipcount.load("magic", n=4)) in (7040, *published_counts("M4_values").values())
    assert made and all(is_for_arm(for_arm(llvm.parse_assembly(text))) for text in made)


def test_another_process_compiles_for_this_one(tmp_path):
    script = """
from ipcount.geometry.row_kernel import mark_above, mark_new
from ipcount.kernels import compiler
from ipcount.runtime import ahead
print(len(ahead.shared_out([mark_above, mark_new], 3)))
for kernel in (mark_above, mark_new):
    compiler.compile_now(kernel)
    print(compiler.compiled(kernel).stats.cache_hits.total() == (kernel in compiler.elsewhere))
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, env=environment)
    assert done.stdout.split() == [b"1", b"True", b"True"], done.stderr


@pytest.mark.parametrize("cores", [1, 2])
def test_kernels_that_follow_a_compile_are_begun_on_another_core(cores, tmp_path):
    script = f"""
from ipcount.geometry.row_kernel import mark_above, mark_new
from ipcount.kernels import compiler
from ipcount.runtime import ahead
ahead.follow(mark_above, [mark_new])
print(len(compiler.elsewhere))
with ahead.planning_on({cores}):
    compiler.compiled(mark_above)
print(len(compiler.elsewhere))
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, env=environment)
    assert list(map(int, done.stdout.split())) == [0, cores - 1], done.stderr


def test_after_the_command_no_job_compiles():
    assert run_process("compile").out.startswith(f"{len(ahead.all_entries())} kernels")
    result = run_process("formula", "magic", "-n", 6)
    assert (result.status, "compiling" in result.err) == (0, False)
