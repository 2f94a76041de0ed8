"""The store's tables and rows. Each version only adds to the one before."""

import json
from pathlib import Path
from typing import NamedTuple

from bench.store.scoring import Reference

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
    ("ALTER TABLE instances ADD COLUMN proof_file TEXT",),
)
VERSION = len(MIGRATIONS)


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


class Plan(NamedTuple):
    """`runs` seeds from `seed`, of the method with the key `method`, on the instance with that hash."""

    label: str
    instance: str
    method: str
    seed: int
    runs: int
