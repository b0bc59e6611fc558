"""Opens the SQLite store, and keeps its format current."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib.resources import files
from pathlib import Path
from typing import Any, Literal, Self

from leadzero.controller.errors import InputError, StoreError
from leadzero.controller.home import home_folder
from leadzero.controller.records.folding import folded
from leadzero.controller.records.read_only import connect_read_only, is_writable, private_copy

Access = Literal["create", "write", "read"]

APPLICATION_ID = 0x4C645A30

# The scripts in schema/ that lead to each format version. A released entry never changes.
MIGRATIONS: tuple[tuple[str, ...], ...] = (
    ("runs.sql", "gauge.sql"),
    ("gauge_doubts.sql",),
    ("reports.sql",),
    ("reprints.sql", "gauge_serials.sql"),
)
FORMAT_VERSION = len(MIGRATIONS)
# The scripts that only add tables, with which a store reads right even while they are empty.
_ONLY_NEW_TABLES = {"reports.sql", "reprints.sql", "gauge_serials.sql"}


def store_path(given: str | Path | None = None) -> Path:
    """`--store`, else LEADZERO_STORE, else the user's data folder."""
    chosen = given or os.environ.get("LEADZERO_STORE")
    return Path(chosen).expanduser() if chosen else home_folder() / "records.sqlite"


def utc_now() -> str:
    """The time as it is stored: ISO 8601 in UTC, which sorts as text."""
    return datetime.now(UTC).isoformat(timespec="milliseconds")


class Store:
    """One connection, for one thread at a time. A transaction is on disk when its block ends."""

    def __init__(
        self, path: str | Path | None = None, *, wait_s: float = 5.0, access: Access = "create"
    ) -> None:
        """Only "create" makes a missing store. With "read", a store that cannot be written opens too."""
        self.path = store_path(path)
        if access != "create" and not os.path.isfile(self.path):
            raise InputError(f"There is no store {self.path}. Check its name and folder.")
        read_only = access == "read" and not is_writable(self.path)
        try:
            if read_only:
                self._db = connect_read_only(self.path, wait_s)
            else:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self._db = sqlite3.connect(
                    self.path, timeout=wait_s, isolation_level=None, check_same_thread=False
                )
        except (OSError, sqlite3.Error) as error:
            raise InputError(
                f"The store {self.path} cannot be opened ({error}). "
                "Give --store a file in a folder that you may write to."
            ) from error
        self._db.row_factory = sqlite3.Row
        try:
            if read_only:
                self._prepare_read_only()
            else:
                self._prepare()
            self._db.create_function("folded", 1, folded, deterministic=True)
        except BaseException:
            self._db.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """All of the block's writes, or none."""
        with self._explained():
            self._db.execute("BEGIN IMMEDIATE")
            try:
                yield self._db
                self._db.execute("COMMIT")
            finally:
                if self._db.in_transaction:
                    self._db.execute("ROLLBACK")

    def query(self, sql: str, *parameters: Any) -> list[sqlite3.Row]:
        with self._explained():
            return self._db.execute(sql, parameters).fetchall()

    def stream(self, sql: str, *parameters: Any) -> Iterator[sqlite3.Row]:
        """Like `query`, for more rows than should be held at once."""
        with self._explained():
            yield from self._db.execute(sql, parameters)

    def _prepare(self) -> None:
        version = self._version()
        self.query("PRAGMA journal_mode = WAL")
        self.query("PRAGMA synchronous = FULL")
        self.query("PRAGMA foreign_keys = ON")
        if version == FORMAT_VERSION:
            return
        with self.transaction() as db:
            # Asked again under the lock: another process may have got there first.
            for scripts in MIGRATIONS[self._version() :]:
                for name in scripts:
                    for statement in _statements(name):
                        db.execute(statement)
            db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def _prepare_read_only(self) -> None:
        lacking = [name for scripts in MIGRATIONS[self._version() :] for name in scripts]
        if _ONLY_NEW_TABLES.issuperset(lacking):
            # Empty tables beside the file serve as well, and a large archive need not cross the network.
            for name in lacking:
                for statement in _statements(name):
                    if "CREATE TABLE" in statement:
                        self.query(statement.replace("CREATE TABLE", "CREATE TEMP TABLE"))
        else:
            # The file cannot be brought up to date, so a copy is.
            with self._explained():
                self._db = private_copy(self._db)
            self._prepare()
        self.query("PRAGMA query_only = ON")

    def _version(self) -> int:
        owner, version, tables = self.query(
            "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version"
        )[0]
        if owner != APPLICATION_ID and (owner or tables):
            raise self._not_a_store()
        if version > FORMAT_VERSION:
            raise InputError(
                f"The store {self.path} has format {version}, and this leadzero reads up to "
                f"{FORMAT_VERSION}. It was left as it is. Upgrade leadzero, or give --store another file."
            )
        return int(version)

    def _not_a_store(self) -> InputError:
        return InputError(
            f"{self.path} is not a leadzero store. It was left as it is. Give --store another file."
        )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code == sqlite3.SQLITE_NOTADB:
                raise self._not_a_store() from error
            if code not in _TROUBLE:
                raise
            raise StoreError(f"The store {self.path} {_TROUBLE[code]}") from error


_LOCKED = "is locked by another program. Close that program, then start again."
_UNWRITABLE = "cannot be written. Check the rights on the file and its folder, or give --store another file."
_TROUBLE = {
    sqlite3.SQLITE_BUSY: _LOCKED,
    sqlite3.SQLITE_LOCKED: _LOCKED,
    sqlite3.SQLITE_FULL: "is on a full disk. Free some space, then start again.",
    sqlite3.SQLITE_IOERR: "is on a disk that is full or failing. Check the disk, then start again.",
    sqlite3.SQLITE_READONLY: _UNWRITABLE,
    sqlite3.SQLITE_CANTOPEN: _UNWRITABLE,
    sqlite3.SQLITE_CORRUPT: "is damaged. Keep the file, and restore a backup or give --store another file.",
}


def _statements(name: str) -> Iterator[str]:
    # `executescript` would commit, and a migration must be one transaction.
    statement = ""
    for line in (
        (files("leadzero.controller.records") / "schema" / name).read_text("utf-8").splitlines(keepends=True)
    ):
        statement += line
        if sqlite3.complete_statement(statement):
            yield statement
            statement = ""
