"""The cores and memory that this process may use, also under Docker or SLURM."""

import functools
import math
import os
import re
from pathlib import Path, PurePosixPath
from typing import Any

ROOT = Path("/")


def core_count() -> int:
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    return min([len(allowed) or os.cpu_count() or 1, *_core_quotas(ROOT)])


def used_memory() -> int:
    """Return the bytes that this process holds."""
    return _process(os.getpid()).memory_info().rss


@functools.cache
def _process(pid: int) -> Any:
    import psutil

    return psutil.Process(pid)


def free_memory() -> int:
    """Return the bytes that this process could still take."""
    import psutil

    free = psutil.virtual_memory().available
    for group, limit in _memory_limits(ROOT):
        used = sum(_numbers(group, "memory.current") or _numbers(group, "memory.usage_in_bytes"))
        # Files that were read count as used, but give way.
        cached = re.findall(r"^(?:total_)?inactive_file (\d+)", _text(group / "memory.stat"), re.M)
        free = min(free, limit - max(0, used - max(map(int, cached), default=0)))
    return max(free, 2**26)


@functools.cache
def _core_quotas(root: Path) -> list[int]:
    quotas = (
        _numbers(group, "cpu.max") or _numbers(group, "cpu.cfs_quota_us", "cpu.cfs_period_us")
        for group in _control_groups("cpu", root)
    )
    return [
        math.ceil(quota[0] / quota[1]) for quota in quotas if len(quota) == 2 and min(quota) > 0
    ]


@functools.cache
def _memory_limits(root: Path) -> list[tuple[Path, int]]:
    return [
        (group, limit)
        for group in _control_groups("memory", root)
        for limit in _numbers(group, "memory.max") or _numbers(group, "memory.limit_in_bytes")
        if limit <= 2**60  # version 1 says "no limit" with more
    ]


def _control_groups(controller: str, root: Path) -> list[Path]:
    """The folders of this process's group and of all above it, as a limit on any of them binds."""
    homes: dict[str, PurePosixPath] = {}  # for version 2 under ""
    for line in _text(root / "proc/self/cgroup").splitlines():
        if line.count(":") >= 2:
            _, controllers, path = line.split(":", 2)
            homes |= dict.fromkeys(controllers.split(","), PurePosixPath(path))
    groups: list[Path] = []
    mounts = r"^\S+ \S+ \S+ (\S+) (\S+) .* - cgroup(2?) \S+ (\S+)$"
    for top, place, second, options in re.findall(
        mounts, _text(root / "proc/self/mountinfo"), re.M
    ):
        if second or controller in options.split(","):
            home = homes.get("" if second else controller, PurePosixPath(top))
            # A container can see its own group as the top of the mount.
            below = home.relative_to(top) if home.is_relative_to(top) else PurePosixPath()
            groups += (root / place.lstrip("/") / part for part in (below, *below.parents))
    return groups


def _numbers(group: Path, *names: str) -> list[int]:
    """The numbers in these files, or none if one of them says `max`."""
    try:
        return [int(word) for name in names for word in _text(group / name).split()]
    except ValueError:
        return []


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
