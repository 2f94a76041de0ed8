"""An experiment from start to end: get the references, make the runs that are missing, and score them."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from bench.experiment import repeating, variants
from bench.experiment.ledger import Ledger
from bench.experiment.references import References, proof_rounds
from bench.experiment.versions import Versions
from bench.methods.contenders import Contender
from bench.methods.settings import TimeLimit
from bench.runner.dispatch import Runner
from bench.runner.progress import run_with_progress
from bench.runner.tasks import Task
from bench.store.database import Store
from bench.store.schema import Plan
from psumaa import InputError, Instance, SolverError
from psumaa.formats.text.files import warn
from psumaa.methods import FUNCTION_SECONDS

if TYPE_CHECKING:
    from bench.store.frames import Results

_MOST_RUNS = 10_000_000
_MOST_ADVICE = 5  # methods


class Ending(NamedTuple):
    """After Ctrl-C, `results` holds the runs that there are. `advice` is on repeating failed runs."""

    results: "Results"
    interrupted: bool
    advice: list[str]


@dataclass(frozen=True)
class Experiment:
    """Every method runs on every instance with every seed. The other fields are the flags of `compare`."""

    contenders: Sequence[Contender]
    instances: Sequence[Instance]
    seeds: range
    time_limit: TimeLimit | None = None
    equal_time: bool = False
    grace: float | None = None
    grid: variants.Grid = field(default_factory=dict)
    bks: Path | None = None
    shipped_bks: bool = True
    reference_time_limit: float = 60.0
    out: Path | None = None
    fresh: bool = False
    retry_failed: bool = False
    workers: int | None = None
    scheduler: str | None = None
    progress: bool = True

    def run(self) -> Ending:
        most = len(self.contenders) * len(self.instances) * len(self.seeds)
        if most * math.prod(map(len, self.grid.values())) > _MOST_RUNS:
            raise InputError(
                f"--runs {len(self.seeds)} makes more than {_MOST_RUNS:,} runs in all; ask for fewer"
            )
        self._warn_of_unused()
        references = References(self.instances, self.bks, self.shipped_bks)
        with Runner(self.workers, self.scheduler) as runner, Store(self.out, write=True) as store:
            versions = Versions(store)
            if self.out is None or self.fresh:
                runner.expect(most)
            from bench.store import frames  # pandas is imported while the workers start

            firsts = self._first_tasks(self._settled(runner, versions))
            wanted = [replace(task, seed=seed) for task in firsts for seed in self.seeds]
            unknown = [instance for instance in self.instances if instance not in references]
            ledger = Ledger(store, self.instances, references)
            due = self._due(wanted, ledger)
            runner.prepare(due)
            self._solve_references(unknown, references, ledger, store, runner)
            if runner.interrupted:  # the store is left as it was, and nothing has run
                return Ending(frames.scored([], [], [], []), True, [])
            plans = self._announce(firsts, store, ledger)
            ledger.set_aside(due)
            for task, outcome in run_with_progress(runner, ledger.missing(due), "runs", self.progress):
                versions.save(task.contender)
                ledger.add(task, outcome)
            results = frames.of_plans(store, plans, self.instances)
        return Ending(results, runner.interrupted, self._advice(results, firsts))

    def _warn_of_unused(self) -> None:
        built_in = [each.target[0] for each in self.contenders if each.trusted]
        helped = any(module.startswith("heuristics") or not self.time_limit for module in built_in)
        timed = self.time_limit or self.equal_time or any(each.time_limit for each in self.contenders)
        for flag, unused, reason in (
            ("--fresh", self.fresh and not self.out, "no run is stored without --out"),
            ("--retry-failed", self.retry_failed and not self.out, "no run is stored without --out"),
            ("--retry-failed", self.retry_failed and self.out and self.fresh, "--fresh makes all runs again"),
            ("--equal-time", self.equal_time and not helped, "it is for aga and ils"),
            ("--grace", self.grace is not None and not timed, "no method has a time limit"),
        ):
            if unused:
                warn(f"{flag} has no effect, as {reason}")

    def _settled(self, runner: Runner, versions: Versions) -> list[Contender]:
        """The methods that will run, with all their parameters, and known by their code."""
        contenders = []
        for contender in self.contenders:
            for name in runner.describe(contender).borrowed if contender.watched else ():
                self._say(f"{contender.label} imports psumaa's own {name}, as it has none of its own")
            contender = variants.using_whole_limit(contender, runner) if self.equal_time else contender
            contenders.append(replace(versions.identified(contender), grace=self.grace))
        return variants.over_grid(contenders, self.grid, runner)

    def _first_tasks(self, contenders: Sequence[Contender]) -> list[Task]:
        """A task for each method and instance, with the time limit for that size."""
        limit = self.time_limit or (TimeLimit(FUNCTION_SECONDS) if self.equal_time else None)
        tasks = []
        for contender in contenders:
            timed = {
                size: replace(contender, time_limit=limit.at(size)) if limit else contender
                for size in set(map(len, self.instances))
            }
            tasks += [Task(timed[len(instance)], instance, self.seeds[0]) for instance in self.instances]
        return tasks

    def _due(self, wanted: list[Task], ledger: Ledger) -> list[Task]:
        due = [task for task in wanted if self.fresh or not ledger.is_reusable(task, self.retry_failed)]
        if self.out is not None:
            held = f"{self.out} holds {sum(map(ledger.is_stored, wanted))} of the {len(wanted)} runs"
            self._say(f"{held}: reused {len(wanted) - len(due)}, and {len(due)} to make")
        return due

    def _solve_references(
        self, unknown: list[Instance], references: References, ledger: Ledger, store: Store, runner: Runner
    ) -> None:
        causes: dict[str, str] = {}
        for planned in proof_rounds(unknown, self.reference_time_limit, 0) if unknown else []:
            tasks = [task for task in ledger.missing(planned) if not references[task.instance].settled]
            if tasks:
                store.put_method(tasks[0].contender, current=False)
            for task, outcome in run_with_progress(runner, tasks, "references", self.progress):
                causes.pop(task.instance.content_hash, None)
                if outcome.failure and not outcome.no_schedule:
                    causes[task.instance.content_hash] = f"{task.contender.label} failed: {outcome.failure}"
                else:
                    ledger.add(task, outcome)
        for instance in (each for each in unknown if each not in references and not runner.interrupted):
            if cause := causes.get(instance.content_hash):
                raise SolverError(f"{instance.name} has no reference, as {cause}; give one with --bks")

    def _announce(self, firsts: list[Task], store: Store, ledger: Ledger) -> list[Plan]:
        """Store what is to be run, so that a report can tell if it is not."""
        ledger.put_references(self.instances)
        for contender in {
            (task.contender.label, task.contender.key): task.contender for task in firsts
        }.values():
            store.put_method(contender)
        plans = [
            Plan(
                task.contender.label,
                task.instance.content_hash,
                task.contender.key,
                task.seed,
                len(self.seeds),
            )
            for task in firsts
        ]
        store.put_plans(plans)
        return plans

    def _advice(self, results: "Results", firsts: list[Task]) -> list[str]:
        tasks = {(task.contender.label, task.instance.name): task for task in firsts}
        failed = results.runs[results.runs["failure"].notna()].drop_duplicates("method")
        return [
            repeating.advice(replace(tasks[run.method, run.instance], seed=run.seed), run.traceback, self.out)
            for run in failed[:_MOST_ADVICE].itertuples()
        ]

    def _say(self, line: str) -> None:
        if self.progress:
            print(line, file=sys.stderr)
