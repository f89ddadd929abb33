"""Keeps the latest layer in a checkpoint. docs/stored-files.md gives the format."""

import base64
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from ipcount.caching import cached_property
from ipcount.runtime.encoding import digest
from ipcount.runtime.progress import stopwatch
from ipcount.runtime.runner import Runner
from ipcount.states.packed import PackedLayer
from ipcount.turns import ticking

LEAST_PAUSE = 5.0  # seconds between two layers that are stored
_PAUSE_RATIO = 10  # times as long as the last one took to store
_PIECE = 2**22  # words


class LayerStore:
    """Two sets of pieces take turns, so a run that is killed leaves one of them whole."""

    def __init__(self, runner: Runner, identity: Any, layout: Callable[[], Any]) -> None:
        """`layout` gives the JSON data that fixes the meaning of a key. No identity, no store."""
        self._runner, self._identity, self._layout = runner, identity, layout
        self._is_on = identity is not None and runner.checkpoint is not None
        self._elapsed, self._pause, self._side = stopwatch(), LEAST_PAUSE, 0

    @cached_property
    def _name(self) -> list[Any]:
        return ["layer", self._identity, digest(self._layout())]

    def latest(self) -> tuple[int, PackedLayer] | None:
        """Return the stored layer, with the number of moves before it."""
        if not (self._is_on and (head := self._runner.stored(self._name))):
            return None
        self._side = head["side"]
        texts = (self._runner.stored([self._name, self._side, k]) for k in range(head["pieces"]))
        data = b"".join(zlib.decompress(base64.b64decode(text)) for text in texts)
        states = np.frombuffer(data, dtype="<i8").astype(np.int64).reshape(-1, head["width"])
        return head["moves"], PackedLayer(states, head["words"], head["bits"])

    def is_due(self) -> bool:
        return self._is_on and self._elapsed() >= self._pause

    def save(self, moves: int, layer: PackedLayer) -> None:
        self._side, self._elapsed = 1 - self._side, stopwatch()
        starts = range(0, layer.states.size, _PIECE)
        for k, start in enumerate(ticking(starts)):
            data = layer.states.ravel()[start : start + _PIECE].astype("<i8").tobytes()
            text = base64.b64encode(zlib.compress(data, 1)).decode()
            self._runner.store([self._name, self._side, k], text)
        head = {"moves": moves, "side": self._side, "pieces": len(starts), "words": layer.words}
        self._runner.store(
            self._name, head | {"width": layer.states.shape[1], "bits": layer.total_bits}
        )
        self._pause = max(LEAST_PAUSE, _PAUSE_RATIO * self._elapsed()) if LEAST_PAUSE else 0.0
        self._elapsed = stopwatch()
