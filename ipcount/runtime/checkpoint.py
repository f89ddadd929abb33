"""A checkpoint: finished tasks in an SQLite file. docs/stored-files.md gives the format."""

import os
import sqlite3
from pathlib import Path
from typing import Any

from ipcount.errors import InputError, RefusedError
from ipcount.runtime.encoding import decode, digest, encode

FORMAT_VERSION = 1
_APPLICATION_ID = 0x49504354  # "IPCT"
_SMALLEST_PAGE = 512


class Checkpoint:
    """A key-value store that one run holds locked. Each `put` is its own transaction."""

    def __init__(self, path: str | os.PathLike[str], fingerprint: str, description: str) -> None:
        self._path = Path(path)
        self._is_made = self._is_used = False  # by this run
        try:
            self._check_size()
            # An iterator over solutions may be handed to another thread, or collected on one.
            self._database = sqlite3.connect(
                self._path.absolute(), timeout=0, isolation_level=None, check_same_thread=False
            )
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"cannot open the checkpoint {self._path}: {error}") from None
        try:
            self._lock_and_check({"fingerprint": fingerprint, "description": description})
        except sqlite3.Error as error:
            self.close()
            raise self._explained(error) from None
        except BaseException:
            self.close()
            raise

    def get(self, key: str) -> Any:
        """The stored value, or None."""
        try:
            query = "SELECT value, checksum FROM entries WHERE key = ?"
            entry = self._database.execute(query, (key,)).fetchone()
        except sqlite3.Error as error:
            raise self._explained(error) from None
        return None if entry is None else decode(self._verified(key, *entry))

    def put(self, key: str, value: Any) -> None:
        self._is_used = True
        try:
            self._insert(key, value)
        except sqlite3.Error as error:
            raise RefusedError(
                f"cannot write to the checkpoint {self._path}: {error}. It keeps the tasks stored "
                "so far: free some space and run the same command again"
            ) from None

    def is_new(self) -> bool:
        """Say whether this run has made the file."""
        return self._is_made

    def refusal(self, reason: str) -> InputError:
        return InputError(f"the checkpoint {self._path} {reason}; it is left untouched")

    def __enter__(self) -> "Checkpoint":
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        """A job that never started leaves no file, which would be refused for the next job."""
        self.close()
        if kind is not None and self._is_made and not self._is_used:
            self._path.unlink(missing_ok=True)

    def close(self) -> None:
        self._database.close()

    def _check_size(self) -> None:
        if self._path.is_dir():
            raise InputError(f"the checkpoint {self._path} is a folder")
        # SQLite would take a one-byte file for an empty database, and overwrite it.
        if self._path.exists() and 0 < self._path.stat().st_size < _SMALLEST_PAGE:
            raise self.refusal("is damaged, or is not a checkpoint")

    def _lock_and_check(self, problem: dict[str, str]) -> None:
        execute = self._database.execute
        execute("PRAGMA locking_mode = EXCLUSIVE")
        execute("BEGIN EXCLUSIVE")
        if self._path.stat().st_size == 0:
            execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            execute("CREATE TABLE entries (key TEXT PRIMARY KEY, value TEXT, checksum TEXT)")
            self._insert("problem", problem)
            execute("COMMIT")
            self._is_made = True
            return
        if execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise self.refusal("is not an ipcount checkpoint")
        version = execute("PRAGMA user_version").fetchone()[0]
        if version != FORMAT_VERSION:
            raise self.refusal(f"has format version {version}, and this release reads only 1")
        if execute("PRAGMA integrity_check").fetchall() != [("ok",)]:
            raise self.refusal("is damaged")
        for entry in execute("SELECT key, value, checksum FROM entries"):
            self._verified(*entry)
        stored = self.get("problem")
        if stored is None:
            raise self.refusal("is damaged")
        if stored["fingerprint"] != problem["fingerprint"]:
            raise self.refusal(f"belongs to another problem ({stored['description']})")
        execute("ROLLBACK")

    def _insert(self, key: str, value: Any) -> None:
        text = encode(value)
        entry = (key, text, digest([key, text]))
        self._database.execute("INSERT OR REPLACE INTO entries VALUES (?, ?, ?)", entry)

    def _verified(self, key: Any, text: Any, checksum: Any) -> str:
        if not (isinstance(key, str) and isinstance(text, str)) or digest([key, text]) != checksum:
            raise self.refusal("is damaged: an entry does not match its checksum")
        return text

    def _explained(self, error: sqlite3.Error) -> InputError:
        code = getattr(error, "sqlite_errorname", "")
        if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            return self.refusal("is in use by another run")
        if code.startswith(("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_READONLY", "SQLITE_CANTOPEN")):
            return InputError(f"cannot use the checkpoint {self._path}: {error}")
        return self.refusal("is damaged, or is not a checkpoint")
