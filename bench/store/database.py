"""The SQLite store of an experiment's runs. Each run is committed as it finishes, and never changed."""

import json
import os
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple, Self

from bench.methods.contenders import Contender
from bench.runner.tasks import Outcome, Task
from bench.store.scoring import Reference
from psumaa import InputError, Instance

VERSION = 1
FILE_NAME = "runs.sqlite"
_APPLICATION = int.from_bytes(b"psum")

# `current` marks what a label or a name meant in the latest command that used it. SQLite does not notice a
# changed digit, so every row has a checksum.
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS methods (
    label TEXT, key TEXT, kind TEXT, target TEXT, parameters TEXT, time_limit REAL, code TEXT,
    checksum INTEGER, current INTEGER, UNIQUE (label, key));
CREATE TABLE IF NOT EXISTS instances (
    name TEXT, hash TEXT, size INTEGER, cost INTEGER, bound INTEGER, listed TEXT, cost_scale INTEGER,
    checksum INTEGER, current INTEGER, UNIQUE (name, hash));
CREATE TABLE IF NOT EXISTS runs (
    method TEXT, instance TEXT, seed INTEGER, cost INTEGER, bound INTEGER, seconds REAL, failure TEXT,
    sequence TEXT, start TEXT, trace TEXT, details TEXT, environment TEXT, finished TEXT,
    checksum INTEGER, UNIQUE (method, instance, seed));
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {VERSION};
COMMIT;
"""


class StoredMethod(NamedTuple):
    label: str
    key: str
    kind: str
    target: str
    parameters: str
    time_limit: float | None
    code: str
    current: bool

    @property
    def source(self) -> str:
        """The module or file with its function, or the command."""
        words = json.loads(self.target)
        return " ".join(words) if self.kind == "command" else f"{Path(words[0]).name}:{words[1]}"


class StoredInstance(NamedTuple):
    name: str
    hash: str
    size: int
    reference: Reference
    current: bool


class StoredRun(NamedTuple):
    """`method` is a key and `instance` a hash. The fields from `sequence` to `environment` are JSON."""

    method: str
    instance: str
    seed: int
    cost: int | None
    bound: int | None
    seconds: float
    failure: str | None
    sequence: str
    start: str
    trace: str
    details: str
    environment: str
    finished: str


class Store:
    """Use as a context. Without a folder the store is in memory."""

    def __init__(self, folder: str | os.PathLike[str] | None, *, write: bool) -> None:
        self._path = None if folder is None else Path(folder) / FILE_NAME
        self._write = write
        with self._guard():
            if self._path is not None and write:
                self._path.parent.mkdir(parents=True, exist_ok=True)
            elif self._path is not None and not self._path.is_file():
                raise InputError(f"{folder}: holds no {FILE_NAME}; give the --out folder of bench compare")
            self._database = sqlite3.connect(self._path or ":memory:", timeout=60, isolation_level=None)
            try:
                self._open()
            except BaseException:
                self._database.close()
                raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._write:
            with suppress(sqlite3.Error):  # leave one plain file, unless another process still uses the log
                self._database.executescript("PRAGMA busy_timeout = 0; PRAGMA journal_mode = DELETE;")
        self._database.close()

    def put_method(self, contender: Contender, *, current: bool = True) -> None:
        """Record a method. Unless it is `current`, as a solver of references is not, reports leave it out."""
        row = (
            *(contender.label, contender.key, contender.kind),
            *(_json(contender.target), _json(contender.parameters)),
            *(contender.time_limit and float(contender.time_limit), contender.code),
        )
        with self._transaction():
            if current:
                self._database.execute("UPDATE methods SET current = 0 WHERE label = ?", row[:1])
            self._insert("REPLACE" if current else "IGNORE", "methods", row, current)

    def put_instances(self, references: Sequence[tuple[Instance, Reference]]) -> None:
        """Record instances with their references as they now stand."""
        with self._transaction():
            for instance, reference in references:
                listed = None if reference.listed is None else str(reference.listed)
                row = (instance.name, instance.content_hash, len(instance), reference.cost, reference.bound)
                self._database.execute("UPDATE instances SET current = 0 WHERE name = ?", row[:1])
                self._insert("REPLACE", "instances", (*row, listed, reference.cost_scale), True)

    def put_run(self, task: Task, outcome: Outcome) -> None:
        trace = [(round(seconds, 6), cost) for seconds, cost in outcome.trace]
        row = (
            *(task.contender.key, task.instance.content_hash, task.seed),
            *(outcome.cost, outcome.bound, float(outcome.seconds), outcome.failure),
            *map(_json, (outcome.sequence, outcome.start, trace, outcome.details)),
            *(outcome.environment, datetime.now(UTC).isoformat(timespec="seconds")),
        )
        with self._guard():
            self._insert("IGNORE", "runs", row)

    def methods(self) -> list[StoredMethod]:
        return [StoredMethod(*row) for row in self._select("methods", flags=1)]

    def instances(self) -> list[StoredInstance]:
        return [
            StoredInstance(
                name, key, size, Reference(cost, bound, listed and Decimal(listed), scale), current
            )
            for name, key, size, cost, bound, listed, scale, current in self._select("instances", flags=1)
        ]

    def runs(self) -> Iterator[StoredRun]:
        return map(StoredRun._make, self._select("runs", flags=0))

    def superseded_runs(self) -> int:
        """How many runs belong to an earlier version of a current method, or of an instance."""
        with self._guard():
            return self._database.execute(
                """SELECT count(*) FROM runs WHERE method IN (
                    SELECT key FROM methods WHERE label IN (SELECT label FROM methods WHERE current))
                AND NOT (method IN (SELECT key FROM methods WHERE current)
                    AND instance IN (SELECT hash FROM instances WHERE current))"""
            ).fetchone()[0]

    def _open(self) -> None:
        application, version, tables = self._database.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
        ).fetchone()
        if application != _APPLICATION and (tables or not self._write):
            raise InputError(f"{self._path}: not a store of psumaa runs; give another folder")
        if version > VERSION:
            raise InputError(
                f"{self._path}: version {version} is newer than this psumaa reads; upgrade psumaa"
            )
        if (verdict := self._database.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
            raise self._damaged(verdict.splitlines()[-1])
        for table, flags in [("methods", 1), ("instances", 1), ("runs", 0)] if tables and self._write else []:
            for _ in self._select(table, flags):  # find any damage before writing
                pass
        if self._write:
            self._database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")
        if not tables:
            self._database.executescript(_SCHEMA)

    def _insert(self, on_conflict: str, table: str, row: tuple[Any, ...], *flags: bool) -> None:
        values = (*row, _checksum(row), *flags)
        marks = ", ".join("?" * len(values))
        self._database.execute(f"INSERT OR {on_conflict} INTO {table} VALUES ({marks})", values)

    def _select(self, table: str, flags: int) -> Iterator[tuple[Any, ...]]:
        """A table's rows, oldest first, without their checksums."""
        with self._guard():
            for row in self._database.execute(f"SELECT * FROM {table} ORDER BY rowid"):
                end = len(row) - flags - 1
                if _checksum(row[:end]) != row[end]:
                    raise self._damaged(f"a row of {table} does not match its checksum")
                yield row[:end] + row[end + 1 :]

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._guard(), self._database:
            self._database.execute("BEGIN IMMEDIATE")
            yield

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DatabaseError, OSError, UnicodeDecodeError) as error:
            name = getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_")
            if isinstance(error, OSError) or name.startswith(
                ("FULL", "IOERR", "CANTOPEN", "READONLY", "BUSY")
            ):
                raise InputError(
                    f"{self._path}: cannot use the store ({getattr(error, 'strerror', error)}); stored runs "
                    "are safe, so check the folder and its free space, then run the same command again"
                ) from None
            raise self._damaged(str(error)[:100]) from None

    def _damaged(self, cause: str) -> InputError:
        return InputError(
            f"{self._path}: the store is damaged ({cause}) and was left as it is; "
            "restore it from a backup, or give another folder"
        )


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def _checksum(row: tuple[Any, ...]) -> int:
    return zlib.crc32("\0".join(map(str, row)).encode(errors="replace"))
