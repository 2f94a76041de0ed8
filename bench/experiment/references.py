"""The references of an experiment's instances: where they come from, and how runs improve them."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

from bench.experiment.certificates import Certificates
from bench.methods.method import parse_method
from bench.runner.tasks import Outcome, Task
from bench.store.scoring import NO_SCHEDULE_EXISTS, Reference
from instances import bks
from instances.bks import Record
from instances.bks_values import read_values
from psumaa import InputError, Instance, Schedule, SolverError
from psumaa.atomic import FilePath
from psumaa.formats.text.files import warn

PROVERS = ("milp", "exact")
MILP_MOST_JOBS = 12


class References:
    """`path` is a best-known-solution file, which receives every improvement, or a `name,value` table."""

    def __init__(self, instances: Sequence[Instance], file: FilePath | None, use_shipped: bool) -> None:
        path = None if file is None else Path(file)
        self._records = bks.load_shipped(instances) if use_shipped else {}
        self._listed: dict[str, Decimal] = {}
        self._path = path if path is not None and bks.is_record_file(path) else None
        self._certificates = Certificates(path or Path())
        if self._path is not None:
            if not os.path.lexists(self._path) and os.path.isdir(self._path.parent):  # noqa: PTH112
                print(
                    f"{path} does not exist; it will be created for any new or better record", file=sys.stderr
                )
            for key, record in load_if_there(self._path, instances).items():
                self._records[key] = record.improved_by(self._records.get(key, record))
            self._check_savable(self._path, instances)
            self._certificates.check_those_there(self._records.values())
        elif path is not None:
            self._listed = _listed_values(path, instances)

    def __getitem__(self, instance: Instance) -> Reference:
        record, listed = self._records.get(instance.content_hash), self._listed.get(instance.name)
        cost, bound = (record.cost, record.bound) if record else (None, 0)
        bound = NO_SCHEDULE_EXISTS if record and cost is None else bound
        proof = (record.file, self._certificates.covers(record)) if record else (None, False)
        return Reference(cost, bound, listed, instance.cost_scale, *proof)

    def __contains__(self, instance: Instance) -> bool:
        return instance.content_hash in self._records or instance.name in self._listed

    def would_improve(self, instance: Instance, cost: int | None, bound: int | None) -> bool:
        known = self._records.get(instance.content_hash)
        if cost is None:
            return False
        return known is None or (known.cost is not None and (cost < known.cost or (bound or 0) > known.bound))

    def offer(self, instance: Instance, record: Record) -> None:
        """Take a lower cost or a higher bound. One that contradicts a proof is left for `score` to report."""
        with suppress(SolverError):
            record = self._records.get(record.hash, record).improved_by(record)
            self._records[record.hash] = record
        if self._path is not None and self._records[record.hash] is record:
            bks.save(self._path, instance, record)

    def _check_savable(self, path: Path, instances: Sequence[Instance]) -> None:
        """A teammate's read-only file serves as it is, unless there are references to solve and keep."""
        try:
            if not all(self[instance].settled for instance in instances):
                bks.require_savable(path)
        except InputError as error:
            if not all(instance in self for instance in instances):
                raise
            warn(f"{error}; until then, no better record is saved")
            self._path = None


def record_of(task: Task, outcome: Outcome) -> Record:
    """A valid run, or a proof that there is none, as a candidate for the best-known solution."""
    if outcome.infeasible:
        return Record.infeasible(task.instance, task.method.label)
    schedule = Schedule(task.instance, outcome.sequence, outcome.start)
    return Record.of(schedule, task.method.label, outcome.bound)


def proof_rounds(instances: Sequence[Instance], time_limit: float, seed: int) -> list[list[Task]]:
    """Runs of the MILP on the small instances, then of `exact` on all. Skip those proven by their turn."""
    distinct = sorted({instance.content_hash: instance for instance in instances}.values(), key=len)
    milp, exact = (parse_method(name, time_limit, {}) for name in PROVERS)
    return [
        [Task(milp, instance, seed) for instance in distinct if len(instance) <= MILP_MOST_JOBS],
        [Task(exact, instance, seed) for instance in distinct],
    ]


def load_if_there(path: Path, instances: Sequence[Instance]) -> dict[str, Record]:
    """The records of a file that is yet to be created, if it is missing."""
    if not os.path.isdir(path.parent):  # noqa: PTH112, as Path.is_dir raises on too long a name
        raise InputError(f"{path}: there is no folder {path.parent}; create it, or correct --bks")
    return bks.load(path, instances) if bks.holds_text(path) else {}


def _listed_values(path: Path, instances: Sequence[Instance]) -> dict[str, Decimal]:
    values = read_values(path)
    absent = [instance.name for instance in instances if instance.name not in values]
    if len(absent) == len(instances):
        raise InputError(
            f"{path}: lists none of these instances; it has names like {next(iter(values))!r}, "
            f"and they have names like {absent[0]!r}"
        )
    if absent:
        message = f"{path} has no value for {len(absent)} of the instances, such as {absent[0]}"
        warn(f"{message}; they get checked references instead")
    return values
