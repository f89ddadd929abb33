"""A problem as the input of another tool."""

from ipcount.errors import InputError
from ipcount.formats.writers import WRITERS
from ipcount.instance import Instance


def export(instance: Instance, to: str, t: int | None) -> str:
    """Without t, the system is homogeneous, and is written so that the tool can dilate it."""
    statement = instance.statement
    if to == "cpsat":
        from ipcount.engines.cpsat.boxes import proto_text

        return proto_text(instance, 1 if t is None else t)
    if to not in WRITERS:
        raise InputError(f"unknown format {to!r}; use {', '.join([*WRITERS, 'cpsat'])}")
    if statement.constraints:
        label = statement.constraints[0].label
        raise InputError(f"the {to} format is linear, and {label} is not. Export to cpsat")
    return WRITERS[to](statement.system, t)
