"""Keep the store and the references in step with the runs."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bench.experiment.references import References, record_of
from bench.runner.tasks import OVERRUN, Outcome, Task, allowed_seconds
from bench.store.database import RunKey, Store, key_of
from bench.store.scoring import NO_SCHEDULE_EXISTS
from instances.bks import Record
from psumaa import Instance, Schedule


class _Made(NamedTuple):
    cost: int | None
    bound: int | None
    seconds: float
    failure: str | None


class Ledger:
    """Stored runs improve the references as new ones do."""

    def __init__(self, store: Store, instances: Sequence[Instance], references: References) -> None:
        self._store, self._references = store, references
        self._made: dict[RunKey, _Made] = {}
        self._by_hash: dict[str, list[Instance]] = defaultdict(list)
        for instance in instances:
            self._by_hash[instance.content_hash].append(instance)
        labels = defaultdict(lambda: "a stored run", {each.key: each.label for each in store.methods()})
        for run in store.runs():
            self._made[run.method, run.instance, run.seed] = _Made(
                run.cost, run.bound, run.seconds, run.failure
            )
            for instance in self._by_hash.get(run.instance, [])[:1]:
                if run.bound == NO_SCHEDULE_EXISTS:
                    references.offer(instance, Record.infeasible(instance, labels[run.method]))
                elif run.cost is not None and references.would_improve(instance, run.cost, run.bound):
                    schedule = Schedule(instance, json.loads(run.sequence), json.loads(run.start))
                    references.offer(instance, Record.of(schedule, labels[run.method], run.bound))

    def missing(self, tasks: Iterable[Task]) -> list[Task]:
        """The tasks whose runs are not stored, each once."""
        return [task for key, task in {key_of(task): task for task in tasks}.items() if key not in self._made]

    def is_stored(self, task: Task) -> bool:
        return key_of(task) in self._made

    def is_reusable(self, task: Task, retry_failed: bool) -> bool:
        """Whether its run is stored, and would be judged the same with the overrun that is allowed now."""
        run = self._made.get(key_of(task))
        if run is None:
            return False
        if retry_failed and self._references[task.instance].score(run.cost, run.bound, run.failure).failure:
            return False
        overran = (run.failure or "").startswith(OVERRUN)
        return overran == (run.seconds > allowed_seconds(task.contender)) or bool(run.failure and not overran)

    def set_aside(self, tasks: Iterable[Task]) -> None:
        """Make room for these runs to be made again."""
        self._store.set_aside([key for key in map(key_of, tasks) if self._made.pop(key, None)])

    def add(self, task: Task, outcome: Outcome) -> None:
        if outcome.interrupted:
            return
        instance = task.instance
        try:
            if outcome.infeasible or (
                outcome.cost is not None
                and self._references.would_improve(instance, outcome.cost, outcome.bound)
            ):
                self._references.offer(instance, record_of(task, outcome))
                self.put_references(self._by_hash[instance.content_hash])
        finally:  # the run is kept even if the best-known-solution file cannot be written
            self._store.put_run(task, outcome)
        self._made[key_of(task)] = _Made(outcome.cost, outcome.bound, outcome.seconds, outcome.failure)

    def put_references(self, instances: Sequence[Instance]) -> None:
        self._store.put_instances([(instance, self._references[instance]) for instance in instances])
