"""Connects to a store that may not be written, such as an archive, without leaving files beside it."""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from urllib.parse import quote


def is_writable(path: Path) -> bool:
    """SQLite also needs the folder, for its log."""
    return os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)


def connect_read_only(path: Path, wait_s: float) -> sqlite3.Connection:
    path = path.resolve()
    log, index = Path(f"{path}-wal"), Path(f"{path}-shm")
    if not log.exists():
        # No program has it open, and the file holds everything.
        return _connect(f"{_uri(path)}?immutable=1", wait_s)
    if index.exists():
        return _connect(f"{_uri(path)}?mode=ro", wait_s)
    # The newest records are still in the log, which SQLite reads only where it can make an index.
    with tempfile.TemporaryDirectory() as folder:
        shutil.copyfile(log, Path(folder) / log.name)
        return private_copy(sqlite3.connect(shutil.copyfile(path, Path(folder) / path.name)))


def private_copy(source: sqlite3.Connection) -> sqlite3.Connection:
    """Closes the source. SQLite keeps the copy in a temporary file, and deletes that on closing."""
    with closing(source):
        copy = _connect("", 0)
        copy.row_factory = source.row_factory
        try:
            source.backup(copy)
        except BaseException:
            copy.close()
            raise
    return copy


def _uri(path: Path) -> str:
    # Path.as_uri would put a Windows share's server where SQLite allows none.
    return "file:///" + quote(os.fsencode(path.as_posix().removeprefix("/")))


def _connect(uri: str, wait_s: float) -> sqlite3.Connection:
    return sqlite3.connect(uri, timeout=wait_s, isolation_level=None, check_same_thread=False, uri=True)
