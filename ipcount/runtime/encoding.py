"""Canonical JSON for checkpoints. An integer of 4,000 bits or more is stored as {"hex": ...}.

An object with a method `identity` stands for what that returns, which is only called when needed.
"""

import hashlib
import json
from typing import Any

_LONG_BITS = 4000


def encode(data: Any) -> str:
    return json.dumps(_wrapped(data), sort_keys=True, separators=(",", ":"))


def decode(text: str) -> Any:
    return json.loads(text, object_hook=lambda d: int(d["hex"], 16) if d.keys() == {"hex"} else d)


def digest(data: Any) -> str:
    return hashlib.sha256(encode(data).encode()).hexdigest()


def unless_empty(**fields: Any) -> dict[str, Any]:
    """Keep the fields that are set. A job without them then has the name that it had before."""
    return {name: value for name, value in fields.items() if value}


def _wrapped(data: Any) -> Any:
    if isinstance(data, int) and data.bit_length() >= _LONG_BITS:
        return {"hex": hex(data)}
    if isinstance(data, list | tuple):
        return [_wrapped(item) for item in data]
    if isinstance(data, dict):
        return {key: _wrapped(value) for key, value in data.items()}
    if hasattr(data, "tolist"):  # an array
        return _wrapped(data.tolist())
    return _wrapped(data.identity()) if hasattr(data, "identity") else data
