"""The SQLite store of an experiment's runs. Each run is committed as it finishes, and never lost."""

import json
import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple, Self

from bench.methods.contenders import Contender
from bench.runner.tasks import Outcome, Task
from bench.store import disks, schema
from bench.store.schema import Plan, StoredInstance, StoredMethod, StoredRun
from bench.store.scoring import NO_SCHEDULE_EXISTS, Reference
from psumaa import InputError, Instance

FILE_NAME = "runs.sqlite"

RunKey = tuple[str, str, int]


class StoredRead(NamedTuple):
    """What a method in `folder` found under a key of its snapshot."""

    folder: str
    key: str
    stamp: str


def key_of(task: Task) -> RunKey:
    return task.contender.key, task.instance.content_hash, task.seed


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
        limit = contender.time_limit and float(contender.time_limit)
        texts = (contender.kind, _json(contender.target), _json(contender.parameters))
        new = StoredMethod(contender.label, contender.key, *texts, limit, contender.code, current)
        with self._transaction():
            for row in list(self._select("methods", "WHERE current AND label = ?", new.label)):
                if current and not new.is_like(StoredMethod(*row)):
                    self._database.execute(
                        "UPDATE methods SET current = 0 WHERE label = ? AND key = ?", row[:2]
                    )
            self._insert("REPLACE" if current else "IGNORE", "methods", new[:-1], current)

    def put_instances(self, references: Sequence[tuple[Instance, Reference]]) -> None:
        """Record instances with their references as they now stand."""
        with self._transaction():
            for instance, reference in references:
                listed = None if reference.listed is None else str(reference.listed)
                row = (instance.name, instance.content_hash, len(instance), reference.cost, reference.bound)
                self._database.execute("UPDATE instances SET current = 0 WHERE name = ?", row[:1])
                self._insert("REPLACE", "instances", (*row, listed, reference.cost_scale), True)

    def put_plans(self, plans: Iterable[Plan]) -> None:
        with self._transaction():
            for plan in plans:
                self._insert("REPLACE", "plans", plan)

    def put_reads(self, code: str, reads: Iterable[StoredRead]) -> None:
        with self._transaction():
            for read in reads:
                self._insert("IGNORE", "reads", (code, _json(read)))

    def put_run(self, task: Task, outcome: Outcome) -> None:
        trace = [(round(seconds, 6), cost) for seconds, cost in outcome.trace]
        bound = NO_SCHEDULE_EXISTS if outcome.infeasible else outcome.bound
        row = (
            *(*key_of(task), outcome.cost, bound, float(outcome.seconds), outcome.failure),
            *map(_json, (outcome.sequence, outcome.start, trace, outcome.details)),
            *(outcome.environment, datetime.now(UTC).isoformat(timespec="seconds")),
        )
        log = _json([outcome.output, outcome.traceback]) if outcome.output or outcome.traceback else None
        with self._guard():
            self._insert("IGNORE", "runs", row, log)

    def set_aside(self, runs: Sequence[RunKey]) -> None:
        """Keep runs that are to be made again, but no longer among the others."""
        chosen = "FROM runs WHERE method = ? AND instance = ? AND seed = ?"
        with self._transaction():
            self._database.executemany(f"INSERT INTO replaced SELECT * {chosen}", runs)
            self._database.executemany(f"DELETE {chosen}", runs)

    def methods(self) -> list[StoredMethod]:
        return [StoredMethod(*row) for row in self._select("methods")]

    def instances(self) -> list[StoredInstance]:
        return [
            StoredInstance(
                name, key, size, Reference(cost, bound, listed and Decimal(listed), scale), current
            )
            for name, key, size, cost, bound, listed, scale, current in self._select("instances")
        ]

    def plans(self) -> list[Plan]:
        return [Plan(*row) for row in self._select("plans")]

    def reads(self, code: str) -> list[StoredRead]:
        return [StoredRead(*json.loads(read)) for _, read in self._select("reads", "WHERE code = ?", code)]

    def runs(self, *, replaced: bool = False) -> Iterator[StoredRun]:
        return (StoredRun(*row) for row in self._select("replaced" if replaced else "runs"))

    def runs_of_current_labels(self) -> int:
        """How many there are, with those of earlier versions of a method or an instance."""
        with self._guard():
            return self._database.execute(
                """SELECT count(*) FROM runs WHERE method IN (
                    SELECT key FROM methods WHERE label IN (SELECT label FROM methods WHERE current))"""
            ).fetchone()[0]

    def _open(self) -> None:
        application, version, tables = self._header()
        if application != schema.APPLICATION and (tables or not self._write):
            raise InputError(f"{self._path}: not a store of psumaa runs; give another folder")
        if version > schema.VERSION:
            raise InputError(
                f"{self._path}: version {version} is newer than this psumaa reads; upgrade psumaa"
            )
        if (verdict := self._database.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
            raise self._damaged(verdict.splitlines()[-1])
        if not self._write:
            for name, columns in schema.ADDED_TABLES.items() if version < 2 else ():
                self._database.execute(f"CREATE TEMPORARY TABLE {name} ({columns})")
            return
        for table in [*schema.FIRST_TABLES, *(schema.ADDED_TABLES if version > 1 else ())] if tables else []:
            for _ in self._select(table):  # find any damage before writing
                pass
        # The write-ahead log needs memory that all users of the file share, which a network does not give.
        local = self._path is None or disks.is_local(self._path.parent)
        journal, synchronous = ("WAL", "NORMAL") if local else ("DELETE", "FULL")
        self._database.executescript(f"PRAGMA journal_mode = {journal}; PRAGMA synchronous = {synchronous};")
        with self._transaction():
            if self._header()[1] < schema.VERSION:  # read again, as another process may have come first
                for name, columns in (schema.FIRST_TABLES | schema.ADDED_TABLES).items():
                    self._database.execute(f"CREATE TABLE IF NOT EXISTS {name} ({columns})")
                self._database.execute(schema.ADDED_COLUMN)
                self._database.execute(f"PRAGMA application_id = {schema.APPLICATION}")
                self._database.execute(f"PRAGMA user_version = {schema.VERSION}")

    def _header(self) -> tuple[int, int, int]:
        return self._database.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
        ).fetchone()

    def _insert(self, on_conflict: str, table: str, row: Sequence[Any], *rest: bool | str | None) -> None:
        values = (*row, _checksum(row, rest), *rest)
        marks = ", ".join("?" * len(values))
        self._database.execute(f"INSERT OR {on_conflict} INTO {table} VALUES ({marks})", values)

    def _select(self, table: str, where: str = "", *values: str) -> Iterator[tuple[Any, ...]]:
        """A table's rows, oldest first, without their checksums."""
        with self._guard():
            rows = self._database.execute(f"SELECT * FROM {table} {where} ORDER BY rowid", values)
            end = [column[0] for column in rows.description].index("checksum")
            for row in rows:
                if _checksum(row[:end], row[end + 1 :]) != row[end]:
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
            if name in ("IOERR_LOCK", "IOERR_RDLOCK", "IOERR_CHECKRESERVEDLOCK", "IOERR_SHMMAP", "PROTOCOL"):
                raise InputError(
                    f"{self._path}: this file system gives no locks, which the store needs; "
                    "use a folder on a local disk, and copy it afterwards"
                ) from None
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


def _checksum(row: Sequence[Any], rest: Sequence[Any]) -> int:
    """Of the columns before the checksum, and of any text after it."""
    return zlib.crc32(
        "\0".join(map(str, [*row, *(each for each in rest if isinstance(each, str))])).encode(
            errors="replace"
        )
    )
