"""The store's tables and rows. Version 2 only adds to version 1."""

import json
from pathlib import Path
from typing import NamedTuple

from bench.store.scoring import Reference

VERSION = 2
APPLICATION = int.from_bytes(b"psum")

_RUN = """method TEXT, instance TEXT, seed INTEGER, cost INTEGER, bound INTEGER, seconds REAL, failure TEXT,
    sequence TEXT, start TEXT, trace TEXT, details TEXT, environment TEXT, finished TEXT, checksum INTEGER"""

# `current` marks what a label or a name meant in the latest command that used it. SQLite does not notice a
# changed digit, so every row has a checksum, of all but `current`.
FIRST_TABLES = {
    "methods": """label TEXT, key TEXT, kind TEXT, target TEXT, parameters TEXT, time_limit REAL, code TEXT,
        checksum INTEGER, current INTEGER, UNIQUE (label, key)""",
    "instances": """name TEXT, hash TEXT, size INTEGER, cost INTEGER, bound INTEGER, listed TEXT,
        cost_scale INTEGER, checksum INTEGER, current INTEGER, UNIQUE (name, hash)""",
    "runs": f"{_RUN}, UNIQUE (method, instance, seed)",
}
# `plans` holds the runs that were last asked of a label on an instance, `reads` the files that a version of
# a method read after it was loaded, and `replaced` the runs that were made again.
ADDED_TABLES = {
    "plans": """label TEXT, instance TEXT, method TEXT, seed INTEGER, runs INTEGER, checksum INTEGER,
        UNIQUE (label, instance)""",
    "reads": "code TEXT, read TEXT, checksum INTEGER, UNIQUE (code, read)",
    "replaced": f"{_RUN}, log TEXT",
}
ADDED_COLUMN = "ALTER TABLE runs ADD COLUMN log TEXT"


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
