"""An experiment from start to end: get the references, make the runs that are missing, and score them."""

import json
import math
import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

from bench.experiment.options import Options
from bench.experiment.references import References, proof_rounds, record_of
from bench.methods.method import OVERRUN, Method, distinct
from bench.methods.parameters import TimeLimit, budget_of, written
from bench.runner import foreground
from bench.runner.runner import Runner
from bench.runner.tasks import Outcome, Task
from bench.store.database import Plan, RunKey, Store, StoredRun, key_of
from bench.store.scoring import NO_SCHEDULE_EXISTS
from instances.bks import Record
from psumaa import InputError, Instance, Schedule, SolverError
from psumaa.formats.text.files import warn
from psumaa.methods import FUNCTION_SECONDS

if TYPE_CHECKING:
    from bench.store.frames import Results

_MOST_RUNS = 10_000_000
_MOST_ADVICE = 5  # methods
_ENDLESS = {"generations": 10**15}  # the counts that end a built-in heuristic even when it has a time limit


class Ending(NamedTuple):
    """After Ctrl-C, `results` holds the runs that there are. `advice` is on repeating failed runs."""

    results: "Results"
    interrupted: bool
    advice: list[str]


class Experiment:
    """Every method runs on every instance of every set, with every time limit and seed."""

    def __init__(
        self, methods: Sequence[Method], sets: Mapping[str, Sequence[Instance]], options: Options
    ) -> None:
        self.methods, self.sets, self.options = methods, sets, options
        self.instances = [instance for own in sets.values() for instance in own]

    def run(self, fork: bool = False) -> Ending:
        """`fork` is as for `Runner`."""
        options = self.options
        most = len(self.methods) * len(self.instances) * len(options.seeds) * max(1, len(options.limits))
        if most * math.prod(map(len, options.axes.values())) > _MOST_RUNS:
            raise InputError(f"--runs {options.runs} makes over {_MOST_RUNS:,} runs in all; ask for fewer")
        self._warn_of_unused()
        references = References(self.instances, options.bks, options.shipped_bks)
        self._check_sets(references)
        with (
            Runner(options.workers, options.scheduler, fork) as runner,
            Store(options.out, write=True) as store,
        ):
            if options.out is None or options.fresh:
                runner.expect(most)
            from bench.store import frames  # pandas is imported while the workers start

            firsts = self._first_tasks(self._over_grid(self._loaded(runner, store), runner))
            unknown = [instance for instance in self.instances if instance not in references]
            stored = _StoredRuns(store, self.sets, references)
            due = self._due(
                [task._replace(seed=seed) for _, task in firsts for seed in options.seeds], stored
            )
            runner.prepare(due)
            self._solve_references(unknown, stored, runner)
            if runner.interrupted:  # the store is left as it was, and nothing has run
                return Ending(frames.scored([], [], [], []), True, [])
            plans = stored.plan(firsts, len(options.seeds))
            stored.set_aside(due)
            for task, outcome in runner.run(stored.missing(due), "runs" if options.progress else None):
                stored.add(task, outcome)
            results = frames.of_plans(store, plans, self.instances)
        return Ending(results, runner.interrupted, self._advice(results, firsts))

    def _check_sets(self, references: References) -> None:
        """Two sets may use one name, but only for different instances, and not with values listed by name."""
        seen = defaultdict[str, dict[str, str]](dict)
        for name, instances in self.sets.items():
            for instance in instances:
                twins = seen[instance.name]
                if (other := twins.get(instance.content_hash)) is not None:
                    raise InputError(
                        f"{instance.name} is in {other} and in {name}, and would count twice; keep one"
                    )
                twins[instance.content_hash] = name
                if len(twins) > 1 and references[instance].listed is not None:
                    raise InputError(
                        f"{self.options.bks} lists {instance.name}, but {' and '.join(twins.values())} "
                        "each have an instance of that name; rename one"
                    )

    def _warn_of_unused(self) -> None:
        options, built_in = self.options, [method.target[0] for method in self.methods if method.trusted]
        out, fresh, retry = options.out, options.fresh, options.retry_failed
        helped = any(module.startswith("heuristics") or not options.limits for module in built_in)
        timed = options.limits or options.equal_time or any(method.time_limit for method in self.methods)
        for flag, unused, reason in (
            ("--fresh", fresh and not out, "no run is stored without --out"),
            ("--retry-failed", retry and not out, "no run is stored without --out"),
            ("--retry-failed", retry and out and fresh, "--fresh makes all runs again"),
            ("--equal-time", options.equal_time and not helped, "it is for aga and ils"),
            ("--grace", options.grace is not None and not timed, "no method has a time limit"),
        ):
            if unused:
                warn(f"{flag} has no effect, as {reason}")

    def _loaded(self, runner: Runner, store: Store) -> list[Method]:
        """The methods, each known by its code, and without the counts that `equal_time` takes away."""
        methods, folders = [], dict[str, str]()
        for method in self.methods:
            code, parameters, snapshot = method.code, method.parameters, method.snapshot
            if method.is_python:
                snapshot.audited = self.options.out is not None
                for name in runner.describe(method).borrowed:
                    self._say(f"{method.label} imports psumaa's own {name}, as it has none of its own")
                sources = (snapshot.contents.get(key) or b"" for key in snapshot.digests)
                if snapshot.audited and any(b"deepcopy" in each for each in sources):
                    self._say(f"{method.label} uses deepcopy, which --out and Dask make up to 3 times slower")
                code = snapshot.version([method.code, *method.target[1:]], store.reads, folders)
            elif method.trusted and self.options.equal_time:
                taken = runner.describe(method).parameters or ()
                parameters = {**{key: _ENDLESS[key] for key in _ENDLESS if key in taken}, **parameters}
            methods.append(replace(method, code=code, parameters=parameters, grace=self.options.grace))
        return methods

    def _over_grid(self, methods: Sequence[Method], runner: Runner) -> list[Method]:
        """Each method at every combination of the parameters that it takes and has no value for."""
        variants, unused = [], dict(self.options.axes)
        for method in methods:
            taken = runner.describe(method).parameters if self.options.axes else ()
            free = [key for key in self.options.axes if key not in method.parameters]
            keys = [key for key in free if taken is None or key in taken]
            unused = {key: values for key, values in unused.items() if key not in keys}
            for values in product(*(self.options.axes[key] for key in keys)):
                point = dict(zip(keys, values, strict=True))
                label = _labelled(method.label, point)
                variants.append(replace(method, label=label, parameters={**method.parameters, **point}))
        for key in () if runner.interrupted else unused:
            raise InputError(
                f"--grid {key}: no method takes this parameter, or each has a value for it already"
            )
        return distinct(variants)

    def _first_tasks(self, methods: Sequence[Method]) -> list[tuple[str, Task]]:
        """Each budget, with a task for each method and instance that has the time limit for that size."""
        limits: Sequence[TimeLimit | None] = self.options.limits or [
            TimeLimit(FUNCTION_SECONDS) if self.options.equal_time else None
        ]
        tasks, sizes = [], set(map(len, self.instances))
        for method, limit in product(methods, limits):
            budget = budget_of(limit.seconds, limit.per_job) if limit else budget_of(method.time_limit)
            timed = {size: replace(method, time_limit=limit.at(size)) if limit else method for size in sizes}
            tasks += [
                (budget, Task(timed[len(each)], each, self.options.seeds[0])) for each in self.instances
            ]
        return tasks

    def _due(self, wanted: list[Task], stored: "_StoredRuns") -> list[Task]:
        due = [
            task
            for task in wanted
            if self.options.fresh or not stored.is_reusable(task, self.options.retry_failed)
        ]
        if self.options.out is not None:
            held = sum(key_of(task) in stored.made for task in wanted)
            reused = f"reused {len(wanted) - len(due)}, and {len(due)} to make"
            self._say(f"{self.options.out} holds {held} of the {len(wanted)} runs: {reused}")
        commands = [task for task in wanted if task.method.kind == "command"]
        if len(commands) > sum(task.method.kind == "command" for task in due):
            self._say(
                "a command is known only by the files that it names; if another has changed, give --fresh"
            )
        return due

    def _solve_references(self, unknown: list[Instance], stored: "_StoredRuns", runner: Runner) -> None:
        causes, references = dict[str, str](), stored.references
        for planned in proof_rounds(unknown, self.options.reference_time_limit, 0) if unknown else []:
            tasks = [task for task in stored.missing(planned) if not references[task.instance].settled]
            if tasks:
                stored.store.put_method(tasks[0].method, current=False)
            for task, outcome in runner.run(tasks, "references" if self.options.progress else None):
                causes.pop(task.instance.content_hash, None)
                if outcome.failure and not outcome.no_schedule:
                    causes[task.instance.content_hash] = f"{task.method.label} failed: {outcome.failure}"
                else:
                    stored.add(task, outcome)
        for instance in (each for each in unknown if each not in references and not runner.interrupted):
            if cause := causes.get(instance.content_hash):
                raise SolverError(f"{instance.name} has no reference, as {cause}; give one with --bks")

    def _advice(self, results: "Results", firsts: list[tuple[str, Task]]) -> list[str]:
        tasks = {(budget, task.method.label, task.instance.content_hash): task for budget, task in firsts}
        failed = results.runs[results.runs["failure"].notna()].drop_duplicates("method")
        lines = []
        for run in failed[:_MOST_ADVICE].itertuples():
            task = tasks[run.budget, run.method, run.instance_hash]._replace(seed=run.seed)
            lines.append(foreground.advice(task, run.traceback, self.options.out))
        return lines

    def _say(self, line: str) -> None:
        if self.options.progress:
            print(line, file=sys.stderr)


class _StoredRuns:
    """Keeps the store and the references in step with the runs. Stored runs improve the references too."""

    def __init__(self, store: Store, sets: Mapping[str, Sequence[Instance]], references: References) -> None:
        self.store, self.references, self._sets = store, references, sets
        self.made: dict[RunKey, StoredRun] = {}
        self._by_hash: dict[str, list[tuple[str, Instance]]] = defaultdict(list)
        for name, instances in sets.items():
            for instance in instances:
                self._by_hash[instance.content_hash].append((name, instance))
        labels = defaultdict(lambda: "a stored run", {each.key: each.label for each in store.methods()})
        for run in store.runs():
            if run.instance not in self._by_hash:
                continue
            self.made[run.method, run.instance, run.seed] = run
            _, instance = self._by_hash[run.instance][0]
            if run.bound == NO_SCHEDULE_EXISTS:
                references.offer(instance, Record.infeasible(instance, labels[run.method]))
            elif references.would_improve(instance, run.cost, run.bound):
                schedule = Schedule(instance, json.loads(run.sequence), json.loads(run.start))
                references.offer(instance, Record.of(schedule, labels[run.method], run.bound))

    def missing(self, tasks: Iterable[Task]) -> list[Task]:
        """The tasks whose runs are not stored, each once."""
        return [task for key, task in {key_of(task): task for task in tasks}.items() if key not in self.made]

    def is_reusable(self, task: Task, retry_failed: bool) -> bool:
        """Whether its run is stored, and would be judged the same with the overrun that is allowed now."""
        if (run := self.made.get(key_of(task))) is None:
            return False
        if (
            retry_failed
            and self.references[task.instance].score(run.cost, run.bound, run.failure, run.claim).failure
        ):
            return False
        overran = (run.failure or "").startswith(OVERRUN)
        return overran == (run.seconds > task.method.allowed_seconds) or bool(run.failure and not overran)

    def plan(self, firsts: Sequence[tuple[str, Task]], runs: int) -> list[Plan]:
        """Store what is to be run, so that a report can tell if it is not."""
        for name, instances in self._sets.items():
            self._put_references(name, instances)
        for method in {(task.method.label, task.method.key): task.method for _, task in firsts}.values():
            self.store.put_method(method)
        plans = [
            Plan(method.label, each.content_hash, method.key, seed, runs, budget)
            for budget, (method, each, seed) in firsts
        ]
        self.store.put_plans(plans)
        return plans

    def set_aside(self, tasks: Iterable[Task]) -> None:
        """Make room for these runs to be made again."""
        self.store.set_aside([key for key in map(key_of, tasks) if self.made.pop(key, None)])

    def add(self, task: Task, outcome: Outcome) -> None:
        method, instance, _ = task
        if outcome.interrupted:
            return
        if method.is_python and (reads := method.snapshot.unstored_reads()):
            self.store.put_reads(method.code, reads)
        try:
            if outcome.infeasible or self.references.would_improve(instance, outcome.cost, outcome.bound):
                self.references.offer(instance, record_of(task, outcome))
                for name, twin in self._by_hash[instance.content_hash]:
                    self._put_references(name, [twin])
        finally:  # the run is kept even if the best-known-solution file cannot be written
            self.made[key_of(task)] = self.store.put_run(task, outcome)

    def _put_references(self, name: str, instances: Sequence[Instance]) -> None:
        self.store.put_instances([(instance, self.references[instance]) for instance in instances], name)


def _labelled(label: str, point: Mapping[str, Any]) -> str:
    listed = ",".join(f"{key}={written(value)}" for key, value in point.items())
    if not listed:
        return label
    return f"{label[:-1]},{listed}]" if label.endswith("]") and "=" in label else f"{label}[{listed}]"
