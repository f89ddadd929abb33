"""The command `compile`."""

from argparse import Namespace

from ipcount.api.options import Settings
from ipcount.errors import RefusedError
from ipcount.kernels import compiler
from ipcount.kernels.cache import folder_for
from ipcount.notes import note
from ipcount.runtime import ahead
from ipcount.runtime.pace import measure_all
from ipcount.runtime.resources import core_count


def compile(arguments: Namespace) -> None:
    if not compiler.enabled():
        raise RefusedError("nothing can be compiled while NUMBA_DISABLE_JIT is set")
    kernels = ahead.all_entries()
    if (folder := folder_for(kernels[0].__module__)) is None:
        raise RefusedError("no cache folder is writable: name one in NUMBA_CACHE_DIR")
    share = ahead.shared_out(kernels, Settings.of({"jobs": arguments.jobs}).jobs or core_count())
    for done, kernel in enumerate(dict.fromkeys([*share, *kernels])):
        if compiler.is_missing(kernel):
            note(f"kernel {done + 1} of the {len(share)} in this process: {kernel.__name__}")
        compiler.compile_now(kernel)
    measure_all()
    print(f"{len(kernels)} kernels are compiled, in {folder.parent}")
