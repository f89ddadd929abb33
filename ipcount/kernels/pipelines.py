"""numba's compiler, less the steps that kernels do not need. See shortcuts.py for when it is used.

numba optimises every function and makes machine code of it, again for each caller that inlines it.
Here a helper stays unoptimised until its entry kernel has taken it in.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _EntryLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """The usual first round is only for counts of references, and kernels keep none."""
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _HelperLibrary(_EntryLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return _WithoutEnvironments(self._codegen)


class _WithoutEnvironments:
    """A helper has no machine code in which numba could note its Python objects."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class EntryPipeline(Compiler):
    library: Any = _EntryLibrary

    def compile_extra(self, function: Any) -> Any:
        library = self.state.library = self.library(
            self.state.targetctx.codegen(), function.__name__
        )
        library.enable_object_caching()
        return super().compile_extra(function)


class HelperPipeline(EntryPipeline):
    library = _HelperLibrary
