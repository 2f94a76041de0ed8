"""The work of `bench bks`: improve a file's records from solution files and runs, and certify them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from bench.experiment.certificates import NO_CERTIFICATE, Certificates
from bench.experiment.references import PROVERS, load_if_there, proof_rounds, record_of
from bench.methods.method import parse_method, warn_of_overridden
from bench.report.summary import proof_notes
from bench.report.tables import Table
from bench.runner.runner import Runner
from bench.runner.tasks import Task
from bench.store.scoring import proof_of
from instances import bks
from instances.bks import Record
from psumaa import InputError, Instance, SolverError, read_solution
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


def verify_file(
    path: Path, instances: Sequence[Instance], workers: int, part: bool
) -> tuple[list[str], bool]:
    """Check the certificate of each record. Gives the lines to show, and whether all hold.

    Unless only a `part` is wanted, a record without its instance does not hold.
    """
    records, certificates = bks.load(path, instances), Certificates(path, workers)
    faults = certificates.check(records.values(), again=True)
    for key, record in records.items():
        if record.cost is not None and record.bound == 0 and faults.get(key) == NO_CERTIFICATE:
            del faults[key]  # no cost is below 0
    names = {instance.content_hash: instance.name for instance in instances}
    lines = [f"{names[key]}: {faults[key]}" for key in names if key in faults]
    if unmatched := len({record.hash for record in bks.read(path)} - records.keys()):
        lines.append(f"{unmatched} records were not checked, as they are of none of these instances")
    if unrecorded := len(names) - len(records):
        lines.append(f"{unrecorded} of these instances have no record")
    held = [record.status for key, record in records.items() if key not in faults]
    kinds = {"optimal": "optimal", "infeasible": "infeasible", "feasible": "only a lower bound"}
    counts = ", ".join(f"{held.count(status)} {words}" for status, words in kinds.items() if status in held)
    lines.append(
        f"{path}: {len(held)} of {len(records) + unmatched} records certified" + f": {counts}" * bool(held)
    )
    return lines, bool(held) and not faults and (part or not unmatched)


def _proof(record: Record, certified: bool = False) -> dict[str, str | None]:
    file = record.file if record.proven and record.cost != 0 else ""  # no cost is below 0
    kind, believed = proof_of(file, certified) if record.proven else (None, None)
    return {"proof": kind, "proof_file": believed}


def _total(path: Path, statuses: list[Any], instances: int, changed: int) -> str:
    infeasible = f", {statuses.count('infeasible')} proven infeasible" * ("infeasible" in statuses)
    proven = f"{statuses.count('optimal')} of {instances} proven optimal{infeasible}"
    return f"{path}: {proven}; {changed} new or improved"


class RecordKeeper:
    """Saves every improvement at once, so that a stopped command loses only the runs in progress.

    To `recheck`, it starts from the stored schedules alone. The file keeps each bound that is not disproven.
    """

    def __init__(
        self, path: Path, instances: Sequence[Instance], workers: int = 1, recheck: bool = False
    ) -> None:
        self._path, self._instances, self._recheck = path, instances, recheck
        self._certificates = Certificates(path, workers)
        self._before = load_if_there(path, instances)
        self._records = dict(self._before)
        if recheck:
            unproven = (replace(each, bound=0, proved_by="", file="") for each in self._before.values())
            self._records = {record.hash: record for record in unproven if record.cost is not None}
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

    def compare_with_stored(self) -> bool:
        """After the runs of a recheck: True if a stored claim was wrong, or was not proven again."""
        notes = []
        for instance in self._instances:
            stored, found = (each.get(instance.content_hash) for each in (self._before, self._records))
            if stored is None:
                continue
            claim = "infeasibility" if stored.cost is None else f"bound of {instance.user_cost(stored.bound)}"
            if found and found.cost is not None and (stored.cost is None or found.cost < stored.bound):
                cost = instance.user_cost(found.cost)
                notes.append(
                    f"{instance.name}: the stored {claim} was wrong, as a schedule costs {cost}; replaced"
                )
            elif not found or (found.cost is not None and found.bound < stored.bound):
                notes.append(
                    f"{instance.name}: the stored {claim} was not proven again, and stays in the file"
                )
        self._notes += [
            *notes,
            f"Rechecked: {len(self._before) - len(notes)} of {len(self._before)} records hold.",
        ]
        return bool(notes)

    def check_certificates(self) -> None:
        """So that the table can tell which records are certified."""
        self._certificates.check_those_there(self._records.values())

    def certify(self, limit: float | None) -> bool:
        """A certificate that proves more than its record improves it. True if one shows a record wrong."""
        failed, known = False, {each.content_hash: each for each in self._instances}
        pairs = [(known[key], record) for key, record in self._records.items()]
        for instance, error in self._certificates.make(pairs, limit or _PROOF_SECONDS):
            record = self._records[instance.content_hash]
            verdict = self._certificates.verdicts.get(record.hash)
            bound = verdict.scaled_bound if verdict and verdict.content_hash == record.hash else 0
            if error:
                failed = True
                self._notes.append(f"{error}; mend the record with --recheck")
            elif not self._certificates.covers(record):
                reached = f"a lower bound of only {instance.user_cost(bound)}" if bound else "nothing"
                self._notes.append(f"{instance.name}: {reached} was certified within the time and the limits")
            elif bound is not None and bound > record.bound:
                self._save(instance, replace(record, bound=bound, proved_by="certificate", file=""))
        count = sum(map(self._certificates.covers, self._records.values()))
        self._notes.append(f"{self._certificates.folder}: {count} of {len(self._records)} records certified")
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
                **_proof(record, self._certificates.covers(record)),
            }
            for instance in self._instances
            if (record := self._records.get(instance.content_hash))
        ]
        stored = load_if_there(self._path, self._instances) if self._recheck else self._records
        changed = sum(record != self._before.get(key) for key, record in stored.items())
        total = _total(self._path, [row["status"] for row in rows], len(self._instances), changed)
        frame = pd.DataFrame(rows)
        notes = [*self._notes, *(proof_notes(frame) if rows else ()), total]
        return Table("records", "Best-known solutions", frame, notes)

    def _proven(self, instance: Instance) -> bool:
        record = self._records.get(instance.content_hash)
        return record is not None and record.proven

    def _save(self, instance: Instance, record: Record) -> None:
        if not self._recheck:
            self._records[record.hash] = bks.save(self._path, instance, record)
            return
        record = self._records[record.hash] = self._records.get(record.hash, record).improved_by(record)
        try:
            bks.save(self._path, instance, record)
        except SolverError:  # a checked schedule disproves what is stored
            bks.save(self._path, instance, record, replace=True)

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
