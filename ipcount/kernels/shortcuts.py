"""Ways to compile and load sooner, which rest on numba's private names.

They are taken only with a release of numba that they were tested on. With any other, kernels go
through its usual steps, and only the wait is longer.
"""

from typing import Any

import numba

_TESTED = {(0, 68)}


def are_safe() -> bool:
    return tuple(numba.version_info.short) in _TESTED


def options(helper: bool) -> dict[str, Any]:
    """Return further options of `njit`, for an entry kernel or for a helper."""
    if not are_safe():
        return {}
    from ipcount.kernels.pipelines import EntryPipeline, HelperPipeline

    return {"pipeline_class": HelperPipeline if helper else EntryPipeline}


def load_directly(dispatcher: Any) -> None:
    """Skip numba's import of all that it could compile, which takes 0.25 s."""
    if are_safe():
        dispatcher._cache.load_overload = dispatcher._cache._load_overload
