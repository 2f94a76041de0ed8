"""The work of `bench bks`: improve a file's records from solution files and from runs."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from bench.experiment.references import PROVERS, load_if_there, proof_rounds, record_of
from bench.methods.method import parse_method, warn_of_overridden
from bench.report.summary import proof_notes
from bench.report.tables import Table
from bench.runner.runner import Runner
from bench.runner.tasks import Task
from bench.store.scoring import proof_kind
from instances import bks
from instances.bks import Record
from psumaa import InputError, Instance, read_solution
from psumaa.formats.text.files import warn

_PROOF_SECONDS = 600.0
_SOLUTION_SUFFIXES = (".sol", ".json", ".csv", ".xlsx", ".txt")


def rounds_for(
    instances: Sequence[Instance],
    method: str | None,
    limit: float | None,
    parameters: Mapping[str, Any],
    seed: int,
) -> list[list[Task]]:
    """A run of `method` on each instance, or else the runs that prove them."""
    if method is None and parameters:
        raise InputError("--param needs to know whose parameter it is; give --method too")
    if method is None:
        return proof_rounds(instances, limit or _PROOF_SECONDS, seed)
    chosen = parse_method(method, limit or (_PROOF_SECONDS if method in PROVERS else None), parameters)
    warn_of_overridden(parameters, [chosen])
    return [[Task(chosen, instance, seed) for instance in instances]]


def merge_files(path: Path, sources: Sequence[Path], instances: Sequence[Instance]) -> list[str]:
    """Join files of records into `path`, and say what it now holds."""
    held, changed = bks.merge(path, sources, instances)
    best = {record.hash: record for record in reversed(held)}
    statuses = {key: record.status for key, record in best.items()}
    lines = proof_notes(pd.DataFrame(map(_proof, best.values()))) if best else []
    lines.append(_total(path, list(statuses.values()), len(statuses), changed))
    if unchecked := len(statuses.keys() - {instance.content_hash for instance in instances}):
        lines.append(f"{unchecked} were not checked; name their instances with --instances to check them now")
    if doubled := len(held) - len(statuses):
        lines.append(f"until then, {doubled} dearer records of {path} are kept beside the cheaper ones")
    return lines


def _proof(record: Record) -> dict[str, str | None]:
    file = record.file if record.proven and record.cost != 0 else ""  # no cost is below 0
    return {"proof": proof_kind(file) if record.proven else None, "proof_file": file or None}


def _total(path: Path, statuses: list[Any], instances: int, changed: int) -> str:
    infeasible = f", {statuses.count('infeasible')} proven infeasible" * ("infeasible" in statuses)
    proven = f"{statuses.count('optimal')} of {instances} proven optimal{infeasible}"
    return f"{path}: {proven}; {changed} new or improved"


class RecordKeeper:
    """Saves every improvement at once, so that a stopped command loses only the runs in progress."""

    def __init__(self, path: Path, instances: Sequence[Instance]) -> None:
        self._path, self._instances = path, instances
        self._before = load_if_there(path, instances)
        self._records = dict(self._before)
        self._seconds: dict[str, float] = {}
        self._notes: list[str] = []

    def take_in(self, paths: Sequence[Path]) -> None:
        """Check every solution file, and only then save any. What a file says of optimality is ignored."""
        solutions = [(read_solution(instance, file), file) for instance, file in self._matches(paths)]
        for schedule, file in solutions:
            self._save(schedule.instance, Record.of(schedule, file.name))

    def solve(self, tasks: Sequence[Task], runner: Runner) -> bool:
        """Run the tasks whose instances are not yet proven. True if any run failed."""
        failed = False
        unproven = [task for task in tasks if not self._proven(task.instance)]
        for task, outcome in runner.run(unproven, "solving"):
            name = task.instance.name
            if outcome.infeasible or not outcome.failure:
                self._seconds[task.instance.content_hash] = outcome.seconds
                self._save(task.instance, record_of(task, outcome))
                if outcome.infeasible:
                    self._notes.append(f"{name}: {str(outcome.failure).partition(': ')[2]}")
                elif not self._proven(task.instance):
                    self._notes += [f"{name}: {note}" for note in outcome.notes]
            elif outcome.no_schedule:
                self._notes.append(f"{name}: {task.method.label} {outcome.failure}")
            elif not outcome.interrupted:
                failed = True
                self._notes.append(f"{name}: {task.method.label} failed: {outcome.failure}")
        return failed

    def table(self) -> Table:
        rows = [
            {
                "instance": instance.name,
                "size": len(instance),
                "cost": None if record.cost is None else instance.user_cost(record.cost),
                "lower_bound": None if record.cost is None else instance.user_cost(record.bound),
                "status": record.status,
                "found_by": record.found_by or None,
                "proved_by": record.proved_by or None,
                "seconds": self._seconds.get(record.hash),
                **_proof(record),
            }
            for instance in self._instances
            if (record := self._records.get(instance.content_hash))
        ]
        changed = sum(record != self._before.get(key) for key, record in self._records.items())
        total = _total(self._path, [row["status"] for row in rows], len(self._instances), changed)
        frame = pd.DataFrame(rows)
        notes = [*self._notes, *(proof_notes(frame) if rows else ()), total]
        return Table("records", "Best-known solutions", frame, notes)

    def _proven(self, instance: Instance) -> bool:
        record = self._records.get(instance.content_hash)
        return record is not None and record.proven

    def _save(self, instance: Instance, record: Record) -> None:
        self._records[record.hash] = bks.save(self._path, instance, record)

    def _matches(self, paths: Sequence[Path]) -> Iterator[tuple[Instance, Path]]:
        """Each solution file with its instance: the one of that name in any case, or else the only one."""
        by_stem = {_stem(instance.name): instance for instance in self._instances}
        for path in paths:
            if path.is_dir():
                files = sorted(file for file in path.iterdir() if file.suffix.lower() in _SOLUTION_SUFFIXES)
                named = [file for file in files if _stem(file.stem) in by_stem]
                if not named:
                    raise InputError(f"{path}: no solution file here is named after an instance; rename them")
                if others := len(files) - len(named):
                    warn(f"{path}: {others} files are named after none of these instances, and were left out")
                yield from ((by_stem[_stem(file.stem)], file) for file in named)
            elif _stem(path.stem) in by_stem or len(self._instances) == 1:
                yield by_stem.get(_stem(path.stem), self._instances[0]), path
            else:
                raise InputError(
                    f"{path}: no instance is named {path.stem}; name the file after its instance, "
                    "or choose that one alone with --instances"
                )


def _stem(name: str) -> str:
    """A name as a file may have it: `wt40:7` is also `WT40_7`."""
    return name.casefold().replace(":", "_")
