"""The build hook that leaves pyganak out where it has no wheel, as it has no source package.

No marker can name the C library, so the build asks which wheels this machine takes.
"""

import platform
from typing import Any

from hatchling.metadata.plugin.interface import MetadataHookInterface
from packaging import tags


class Dependencies(MetadataHookInterface):
    """Fills in the project's dependencies from this hook's table in pyproject.toml."""

    def update(self, metadata: dict[str, Any]) -> None:
        platforms = set(tags.platform_tags())
        glibc_is_recent = f"manylinux_2_34_{platform.machine()}" in platforms
        is_linux = any(name.startswith("linux") for name in platforms)
        optional = [self.config["ganak"]] if glibc_is_recent or not is_linux else []
        metadata["dependencies"] = [*self.config["dependencies"], *optional]
