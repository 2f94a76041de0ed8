"""The SQLite store of an experiment's runs. Each run is committed as it finishes, and never lost."""

import json
import os
import sqlite3
import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, Self

import psutil

from bench.methods.method import Method
from bench.methods.snapshot import StoredRead
from bench.runner.tasks import Outcome, Task
from bench.store import UNNAMED_SET
from bench.store.scoring import NO_SCHEDULE_EXISTS, Reference
from psumaa import InputError, Instance
from psumaa.atomic import make_folder, require_writable, valid_text

APPLICATION = int.from_bytes(b"psum")

_RUN = """method TEXT, instance TEXT, seed INTEGER, cost INTEGER, bound INTEGER, seconds REAL, failure TEXT,
    sequence TEXT, start TEXT, trace TEXT, details TEXT, environment TEXT, finished TEXT, checksum INTEGER"""

# The statements that make each version of the one before. `current` marks what a label or a name meant in the
# latest command that used it. SQLite does not notice a changed digit, so every row has a checksum, of all but
# `current`. `plans` holds the runs that were last asked of a label on an instance, `reads` the files that a
# version of a method read after it was loaded, and `replaced` the runs that were made again.
MIGRATIONS = (
    (
        """CREATE TABLE methods (label TEXT, key TEXT, kind TEXT, target TEXT, parameters TEXT,
            time_limit REAL, code TEXT, checksum INTEGER, current INTEGER, UNIQUE (label, key))""",
        """CREATE TABLE instances (name TEXT, hash TEXT, size INTEGER, cost INTEGER, bound INTEGER,
            listed TEXT, cost_scale INTEGER, checksum INTEGER, current INTEGER, UNIQUE (name, hash))""",
        f"CREATE TABLE runs ({_RUN}, UNIQUE (method, instance, seed))",
    ),
    (
        """CREATE TABLE plans (label TEXT, instance TEXT, method TEXT, seed INTEGER, runs INTEGER,
            checksum INTEGER, UNIQUE (label, instance))""",
        "CREATE TABLE reads (code TEXT, read TEXT, checksum INTEGER, UNIQUE (code, read))",
        f"CREATE TABLE replaced ({_RUN}, log TEXT)",
        "ALTER TABLE runs ADD COLUMN log TEXT",
    ),
    (  # these columns are text, so that they count in the checksum
        *(
            f"ALTER TABLE instances ADD COLUMN {name} TEXT"
            for name in ("proof_file", "certified", "set_name")
        ),
        *(f"ALTER TABLE {table} ADD COLUMN claimed_bound TEXT" for table in ("runs", "replaced")),
        "CREATE TEMP TABLE earlier AS SELECT label, instance, method, seed, runs, checksum FROM plans",
        "DROP TABLE plans",
        """CREATE TABLE plans (label TEXT, instance TEXT, method TEXT, seed INTEGER, runs INTEGER,
            checksum INTEGER, budget TEXT, UNIQUE (label, instance, budget))""",
        "INSERT INTO plans SELECT *, NULL FROM earlier",
    ),
)
VERSION = len(MIGRATIONS)

FILE_NAME = "runs.sqlite"

_WAIT_SECONDS = 60  # for another process that uses the store
_UNNAMED_FILE = "an unrecorded file"  # version 2 did not keep its name

RunKey = tuple[str, str, int]

_LOCAL = ("ext", "xfs", "btrfs", "zfs", "f2fs", "bcachefs", "tmpfs", "overlay", "apfs", "hfs", "ntfs", "refs")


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
        if self.kind == "command":
            return " ".join(words)
        return f"{Path(words[0]).name}:{words[1]}".removeprefix(":")

    def is_like(self, other: "StoredMethod") -> bool:
        """Whether the two differ at most in their time limits."""
        return (self.source, self.parameters, self.code) == (other.source, other.parameters, other.code)


class StoredInstance(NamedTuple):
    name: str
    hash: str
    size: int
    reference: Reference
    current: bool
    set: str


class StoredRun(NamedTuple):
    """`method` is a key and `instance` a hash. The fields from `sequence` to `environment` are JSON.

    So is `log`, if the run printed or raised anything: its output and its traceback.
    """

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
    log: str | None = None
    claimed_bound: str | None = None

    @property
    def claim(self) -> int | None:
        return None if self.claimed_bound is None else int(self.claimed_bound)


class Plan(NamedTuple):
    """`runs` seeds from `seed`, of the method with the key `method`, on the instance with that hash.

    `budget` is the time limit as the user gave it, such as `0.1n`. Version 2 did not keep it.
    """

    label: str
    instance: str
    method: str
    seed: int
    runs: int
    budget: str | None = None


def key_of(task: Task) -> RunKey:
    return task.method.key, task.instance.content_hash, task.seed


class Store:
    """Use as a context. Without a folder the store is in memory."""

    def __init__(self, folder: str | os.PathLike[str] | None, *, write: bool) -> None:
        self._path = None if folder is None else Path(folder) / FILE_NAME
        self._write = write
        with self._guard():
            if self._path is not None and write:
                make_folder(self._path.parent)
                require_writable(self._path)
            elif self._path is not None and not self._path.is_file():
                raise InputError(f"{folder}: holds no {FILE_NAME}; give the --out folder of bench compare")
            self._database = sqlite3.connect(
                self._path or ":memory:", timeout=_WAIT_SECONDS, isolation_level=None
            )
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

    def put_method(self, method: Method, *, current: bool = True) -> None:
        """Record a method. Unless it is `current`, as a solver of references is not, reports leave it out."""
        limit = method.time_limit and float(method.time_limit)
        texts = (method.kind, _json(method.target), _json(method.parameters))
        new = StoredMethod(method.label, method.key, *texts, limit, method.code, current)
        with self._transaction():
            for row in list(self._select("methods", "WHERE current AND label = ?", new.label)):
                if current and not new.is_like(StoredMethod(*row)):
                    self._database.execute(
                        "UPDATE methods SET current = 0 WHERE label = ? AND key = ?", row[:2]
                    )
            self._insert("REPLACE" if current else "IGNORE", "methods", new)

    def put_instances(
        self, references: Sequence[tuple[Instance, Reference]], set_name: str = UNNAMED_SET
    ) -> None:
        """Record instances of a set with their references as they stand. Other sets may use their names."""
        earlier = "name = :name AND (:set = :none OR coalesce(set_name, :none) IN (:set, :none))"
        with self._transaction():
            for instance, reference in references:
                listed = None if reference.listed is None else str(reference.listed)
                proof = reference.proof_file or None, "yes" if reference.certified else None
                row = (instance.name, instance.content_hash, len(instance), reference.cost, reference.bound)
                names = {"name": instance.name, "set": valid_text(set_name), "none": UNNAMED_SET}
                self._database.execute(f"UPDATE instances SET current = 0 WHERE {earlier}", names)
                self._insert(
                    "REPLACE", "instances", (*row, listed, reference.cost_scale, True, *proof, set_name)
                )

    def put_plans(self, plans: Sequence[Plan]) -> None:
        """In place of all that was asked of these labels on these instances, under any budget."""
        with self._transaction():
            pairs = {(plan.label, plan.instance) for plan in plans}
            self._database.executemany("DELETE FROM plans WHERE label = ? AND instance = ?", pairs)
            for plan in plans:
                self._insert("REPLACE", "plans", plan)

    def put_reads(self, code: str, reads: Iterable[StoredRead]) -> None:
        with self._transaction():
            for read in reads:
                self._insert("IGNORE", "reads", (code, _json(read)))

    def put_run(self, task: Task, outcome: Outcome) -> StoredRun:
        logs, trace = (
            [outcome.output, outcome.traceback],
            [(round(at, 6), cost) for at, cost in outcome.trace],
        )
        run = StoredRun(
            *key_of(task),
            cost=outcome.cost,
            bound=NO_SCHEDULE_EXISTS if outcome.infeasible else outcome.bound,
            seconds=float(outcome.seconds),
            failure=outcome.failure,
            sequence=_json(outcome.sequence),
            start=_json(outcome.start),
            trace=_json(trace),
            details=_json(outcome.details),
            environment=outcome.environment,
            finished=datetime.now(UTC).isoformat(timespec="seconds"),
            log=_json(logs) if any(logs) else None,
            claimed_bound=None if outcome.claimed_bound is None else str(outcome.claimed_bound),
        )
        with self._guard():
            self._insert("IGNORE", "runs", run)
        return run

    def set_aside(self, runs: Sequence[RunKey]) -> None:
        """Keep runs that are to be made again, but no longer among the others."""
        chosen = "FROM runs WHERE method = ? AND instance = ? AND seed = ?"
        columns = ", ".join(self._tables["runs"].columns)
        with self._transaction():
            self._database.executemany(f"INSERT INTO replaced ({columns}) SELECT {columns} {chosen}", runs)
            self._database.executemany(f"DELETE {chosen}", runs)

    def methods(self) -> list[StoredMethod]:
        return [StoredMethod(*row) for row in self._select("methods")]

    def instances(self) -> list[StoredInstance]:
        """A bound counts as read from a file unless it is 0, or a run in this store has proven it too."""
        proven: dict[str, int] = {}
        for table in self._tables.keys() & {"runs", "replaced"}:
            for run in self._select(table, "WHERE bound > 0"):
                proven[run[1]] = max(proven.get(run[1], 0), run[4])
        found = []
        for name, key, size, cost, bound, listed, scale, current, *newer in self._select("instances"):
            file, certified, set_name = newer or [None] * 3  # an older store lacks these columns
            read_from = None if bound <= proven.get(key, 0) else file or _UNNAMED_FILE
            reference = Reference(cost, bound, listed and Decimal(listed), scale, read_from, bool(certified))
            found.append(StoredInstance(name, key, size, reference, current, set_name or UNNAMED_SET))
        return found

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
        with self._database:
            self._database.execute("BEGIN")  # so that no other process migrates it meanwhile
            self._check()
        if not self._write:
            return
        # The write-ahead log needs memory that all users of the file share, which a network does not give.
        local = self._path is None or is_local(self._path.parent)
        self._set_journal(*(("WAL", "NORMAL") if local else ("DELETE", "FULL")))
        with self._transaction():
            if (version := self._header()[1]) < VERSION:  # another process may have come first
                for statement in chain(*MIGRATIONS[version:]):
                    self._database.execute(statement)
                self._database.execute(f"PRAGMA application_id = {APPLICATION}")
                self._database.execute(f"PRAGMA user_version = {VERSION}")
        self._tables = _tables_of(VERSION)

    def _check(self) -> None:
        application, version, tables = self._header()
        if (application != APPLICATION or version < 1) and (tables or version or not self._write):
            raise InputError(f"{self._path}: not a store of psumaa runs; give another folder")
        if version > VERSION:
            raise InputError(
                f"{self._path}: version {version} is newer than this psumaa reads; upgrade psumaa"
            )
        if (verdict := self._database.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
            raise self._damaged(verdict.splitlines()[-1])
        self._tables = _tables_of(version)
        for table, expected in self._tables.items():  # an added column, table, view or plain index is no harm
            found = _layout(self._database, table)
            if lost := [name for name, kind in expected.columns.items() if found.columns.get(name) != kind]:
                raise self._damaged(f"the column {lost[0]} of {table} is missing or altered")
            if self._write and found.rules != expected.rules:  # they could drop a run in silence
                raise self._damaged(f"the keys or triggers of {table} were altered")
            for _ in self._select(table) if self._write else ():  # find any damage before writing
                pass

    def _set_journal(self, journal: str, synchronous: str) -> None:
        """SQLite does not wait here for another connection, as it does elsewhere."""
        deadline = time.monotonic() + _WAIT_SECONDS
        while True:
            try:
                self._database.execute(f"PRAGMA journal_mode = {journal}").fetchall()
                break
            except sqlite3.OperationalError as error:
                if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)
        self._database.execute(f"PRAGMA synchronous = {synchronous}")

    def _header(self) -> tuple[int, int, int]:
        return self._database.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
        ).fetchone()

    def _insert(self, on_conflict: str, table: str, row: Sequence[Any]) -> None:
        """`row` has all columns but the checksum."""
        columns = list(self._tables[table].columns)
        values, end = [valid_text(v) if isinstance(v, str) else v for v in row], columns.index("checksum")
        values.insert(end, _checksum(values[:end], values[end:]))
        query = f"INSERT OR {on_conflict} INTO {table} ({', '.join(columns)})"
        self._database.execute(f"{query} VALUES ({', '.join('?' * len(values))})", values)

    def _select(self, table: str, where: str = "", *values: str) -> Iterator[tuple[Any, ...]]:
        """A table's rows, oldest first, without their checksums. An old store may lack the table."""
        if table not in self._tables:
            return
        columns = list(self._tables[table].columns)
        query, end = f"SELECT {', '.join(columns)} FROM {table} {where}", columns.index("checksum")
        with self._guard():
            for row in self._database.execute(f"{query} ORDER BY rowid", values):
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


class _Layout(NamedTuple):
    """A table's columns with their types, and its counts of unique keys and of triggers."""

    columns: dict[str, str]
    rules: tuple[int, int]


def _layout(database: sqlite3.Connection, table: str) -> _Layout:
    columns = database.execute("SELECT name, type FROM pragma_table_info(?)", [table])
    rules = database.execute(
        """SELECT (SELECT count(*) FROM pragma_index_list(:table) WHERE "unique"),
            (SELECT count(*) FROM sqlite_master WHERE type = 'trigger' AND lower(tbl_name) = :table)""",
        {"table": table},
    )
    return _Layout(dict(columns), rules.fetchone())


@cache
def _tables_of(version: int) -> dict[str, _Layout]:
    with closing(sqlite3.connect(":memory:")) as model:
        model.executescript(";".join(chain(*MIGRATIONS[:version])))
        names = model.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        return {name: _layout(model, name) for (name,) in names}


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def _checksum(row: Sequence[Any], rest: Sequence[Any]) -> int:
    """Of the columns before the checksum, and of any text after it."""
    texts = [each for each in rest if isinstance(each, str)]
    return zlib.crc32("\0".join(map(str, [*row, *texts])).encode())


def is_local(folder: Path) -> bool:
    """Only a file system that is known to be local counts: not NFS, SMB, Lustre, GPFS or any through FUSE."""
    with suppress(OSError, ValueError):
        place = folder.resolve()
        above = [disk for disk in psutil.disk_partitions(all=True) if place.is_relative_to(disk.mountpoint)]
        disk = max(reversed(above), key=lambda disk: len(disk.mountpoint))
        return disk.fstype.lower().startswith(_LOCAL) and "remote" not in disk.opts.split(",")
    return False
