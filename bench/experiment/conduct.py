"""An experiment from start to end: get the references, make the runs that are missing, and score them."""

import json
import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from bench.experiment.references import References, proof_rounds, record_of
from bench.methods.contenders import Contender
from bench.results import scored
from bench.runner.dispatch import Runner
from bench.runner.progress import run_with_progress
from bench.runner.tasks import Outcome, Task
from bench.store.database import Store
from instances.bks import Record
from psumaa import Instance, Schedule, SolverError


@dataclass(frozen=True)
class Experiment:
    """Every method runs on every instance with every seed."""

    instances: Sequence[Instance]
    contenders: Sequence[Contender]
    seeds: range
    references: References
    reference_time_limit: float
    out: Path | None

    def run(self, runner: Runner) -> pd.DataFrame:
        """The scored runs: all of them, or after Ctrl-C those that there are."""
        with Store(self.out, write=True) as store:
            ledger = _Ledger(store, self.instances, self.references)
            unknown = [instance for instance in self.instances if instance not in self.references]
            ledger.take_stored_runs()
            wanted = [
                Task(contender, instance, seed)
                for contender in self.contenders
                for instance in self.instances
                for seed in self.seeds
            ]
            tasks = ledger.missing(wanted)
            if len(tasks) < len(wanted) and self.out is not None:
                print(
                    f"{self.out} holds {len(wanted) - len(tasks)} of the {len(wanted)} runs", file=sys.stderr
                )
            runner.prepare(tasks)
            self._solve_references(unknown, ledger, runner)
            ledger.put_references([instance for instance in self.instances if instance in self.references])
            for contender in self.contenders:
                store.put_method(contender)
            for task, outcome in run_with_progress(runner, ledger.missing(tasks), "runs"):
                ledger.add(task, outcome)
            return self._results(store)

    def _solve_references(self, unknown: list[Instance], ledger: "_Ledger", runner: Runner) -> None:
        causes = {}
        for planned in proof_rounds(unknown, self.reference_time_limit, 0) if unknown else []:
            tasks = [
                task for task in ledger.missing(planned) if self.references[task.instance].status != "proven"
            ]
            if tasks:
                ledger.store.put_method(tasks[0].contender, current=False)
            for task, outcome in run_with_progress(runner, tasks, "references"):
                if outcome.failure:
                    causes[task.instance.content_hash] = f"{task.contender.label} failed: {outcome.failure}"
                else:
                    ledger.add(task, outcome)
        for instance in unknown:
            if instance not in self.references and not runner.interrupted:
                cause = causes.get(instance.content_hash, "solving it failed")
                raise SolverError(f"{instance.name} has no reference, as {cause}; give one with --bks")

    def _results(self, store: Store) -> pd.DataFrame:
        methods = {(method.label, method.key): method for method in store.methods()}
        names = {(instance.name, instance.content_hash) for instance in self.instances}
        return scored(
            [methods[contender.label, contender.key] for contender in self.contenders],
            [instance for instance in store.instances() if (instance.name, instance.hash) in names],
            (run for run in store.runs() if run.seed in self.seeds),
        )


class _Ledger:
    """Keeps the store and the references in step with the runs."""

    def __init__(self, store: Store, instances: Sequence[Instance], references: References) -> None:
        self.store = store
        self._references = references
        self._done: set[tuple[str, str, int]] = set()
        self._by_hash: dict[str, list[Instance]] = defaultdict(list)
        for instance in instances:
            self._by_hash[instance.content_hash].append(instance)

    def take_stored_runs(self) -> None:
        labels = {method.key: method.label for method in self.store.methods()}
        for run in self.store.runs():
            self._done.add((run.method, run.instance, run.seed))
            for instance in self._by_hash.get(run.instance, [])[:1]:
                if run.cost is not None and self._references.would_improve(instance, run.cost, run.bound):
                    schedule = Schedule(instance, json.loads(run.sequence), json.loads(run.start))
                    self._references.offer(instance, Record.of(schedule, labels[run.method], run.bound))

    def missing(self, tasks: Sequence[Task]) -> list[Task]:
        """The tasks whose runs are not stored, each once."""
        return [task for key, task in {_key(task): task for task in tasks}.items() if key not in self._done]

    def add(self, task: Task, outcome: Outcome) -> None:
        if outcome.interrupted:
            return
        instance = task.instance
        try:
            if outcome.cost is not None and self._references.would_improve(
                instance, outcome.cost, outcome.bound
            ):
                self._references.offer(instance, record_of(task, outcome))
                self.put_references(self._by_hash[instance.content_hash])
        finally:  # the run is kept even if the best-known-solution file cannot be written
            self.store.put_run(task, outcome)
        self._done.add(_key(task))

    def put_references(self, instances: Sequence[Instance]) -> None:
        self.store.put_instances([(instance, self._references[instance]) for instance in instances])


def _key(task: Task) -> tuple[str, str, int]:
    return task.contender.key, task.instance.content_hash, task.seed
