"""Hand tasks to this machine's workers or to a cluster's, and collect their checked outcomes."""

import os
import queue
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

from tqdm import tqdm

from bench.methods import commands
from bench.methods.method import Method
from bench.runner import forking
from bench.runner.cluster import Cluster
from bench.runner.pool import Pool
from bench.runner.tasks import IN_WORKER, Description, Outcome, Task, judge
from psumaa import InputError, Instance, machine
from psumaa.clock import Clock
from psumaa.formats.text.files import warn
from psumaa.methods import require_handled

_POLL = 0.1
_WORKER_BYTES = 300e6


def default_workers() -> int:
    """One for each core that this process may use, as far as its memory goes."""
    return max(1, min(machine.cores(), int(machine.free_memory() // _WORKER_BYTES)))


def progress_bar(title: str | None, total: int, unit: str, delay: float = 0) -> tqdm:
    """Hidden without a title, and for `delay` seconds. A log gets few lines."""
    pace = {"mininterval": 0.2 if sys.stderr.isatty() else 30, "miniters": 1, "delay": delay}
    return tqdm(desc=title, total=total, unit=unit, smoothing=0.05, disable=not title, **pace)


class Runner(ExitStack):
    """Use as a context. Within it Ctrl-C sets `interrupted` and winds the runs down; a second one raises.

    `fork` is for a process that may make more experiments, whose workers then start at once.
    """

    def __init__(self, workers: int | None = None, scheduler: str | None = None, fork: bool = False) -> None:
        super().__init__()
        if IN_WORKER in os.environ:  # each worker would start workers of its own, without end
            raise InputError(
                f"{os.environ[IN_WORKER]} starts an experiment when a worker imports or runs it; "
                'put that call under if __name__ == "__main__":'
            )
        self._local = Pool(workers or default_workers(), fork and forking.AVAILABLE)
        self._backend: Pool | Cluster = self._local if scheduler is None else Cluster(scheduler)
        if workers and scheduler is not None:
            warn("--workers has no effect, as each Dask worker makes as many runs as it has threads")
        self._described: dict[str, Description] = {}
        self._prepared: set[object] = set()
        self._clock, self._stopped = Clock(None), False

    def __enter__(self) -> "Runner":
        self.enter_context(self._clock)
        for backend in {self._local, self._backend}:
            self.callback(backend.close)
        return self

    @property
    def interrupted(self) -> bool:
        return self._clock.interrupted

    def expect(self, tasks: int) -> None:
        """Start the workers for so many tasks now, as they take a second."""
        self._backend.start(tasks)

    def describe(self, method: Method) -> Description:
        """Load a method on this machine, so that its snapshot holds all that it imports at the top."""
        snapshot = method.snapshot
        if method.kind == "command":
            return Description(
                sorted(commands.parameters_of(method.target)), sorted(commands.rules_in(method.target))
            )
        if snapshot.identity not in self._described:
            if method.is_python and self._backend is not self._local:
                snapshot.remote = snapshot.audited = True
                snapshot.hold_project(method.label)
            for _, found in self._replies(self._local, "describe", [(method,)]):
                self._described[snapshot.identity] = found
        return Description() if self.interrupted else self._described[snapshot.identity]

    def prepare(self, tasks: Sequence[Task]) -> None:
        """Load each method before any run, so that it compiles once and a faulty one is refused early."""
        self._require_handled(tasks)
        wanted: dict[object, tuple[Method, list[Instance]]] = {}
        for method, instance, _ in tasks:
            given = method.parameters  # only a built-in method checks their values beforehand
            key = (method.snapshot.identity, repr(given if method.trusted else list(given)))
            if (kind := (key, instance.extensions, len(instance))) not in self._prepared:
                self._prepared.add(kind)
                wanted.setdefault(key, (method, []))[1].append(instance)
        if wanted:
            self.expect(len(tasks))
        for method, instances in wanted.values():
            if method.is_python:
                self.describe(method)
            list(self._replies(self._backend, "prepare", [(method, instances)]))

    def run(self, tasks: Sequence[Task], title: str | None = None) -> Iterator[tuple[Task, Outcome]]:
        """Each task with its checked outcome, as they finish. With a title, a bar shows the progress."""
        if not tasks or self.interrupted:
            return
        self.prepare(tasks)
        failing = set()
        with progress_bar(title, len(tasks), "run") as bar:
            for task, unchecked in self._replies(self._backend, "run", tasks):
                outcome = judge(task, unchecked)
                label, place = task.method.label, f"{task.instance.name}, seed {task.seed}"
                if outcome.failure and not (outcome.interrupted or outcome.no_schedule or label in failing):
                    failing.add(label)
                    bar.write(f"{label} failed on {place}: {outcome.failure}", sys.stderr)
                yield task, outcome
                bar.update(not outcome.interrupted)

    def _require_handled(self, tasks: Sequence[Task]) -> None:
        extended = [task for task in tasks if task.instance.extensions]
        methods = {task.method.label: task.method for task in extended}
        instances = list(dict.fromkeys(task.instance for task in extended))
        for method in methods.values():
            if method.kind == "command":
                commands.require_faithful_file(method.target, instances[0])
        rules = {label: self.describe(method).rules for label, method in methods.items()}
        if not self.interrupted:
            require_handled(instances, rules, [label for label in methods if not methods[label].trusted])

    def _replies(self, backend: Pool | Cluster, request: str, calls: Sequence[Any]) -> Iterator[Any]:
        """Each call, which is a method with the request's arguments, and its value, as they finish.

        It is made again if the worker did not have the user's files right. Otherwise a refusal is an error.
        """
        waiting, running = deque(calls), dict[Any, Any]()
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while running or (waiting and not self.interrupted):
            while waiting and not self.interrupted and len(running) < backend.capacity():
                future = backend.submit(request, *waiting[0])
                running[future] = waiting.popleft()
                future.add_done_callback(done.put)
            if self.interrupted and not self._stopped:
                self._stopped = True
                for each in {self._local, self._backend}:
                    each.stop()
            try:
                future = done.get(timeout=_POLL)
            except queue.Empty:
                continue
            call, reply = running.pop(future), backend.result(future)
            if not call[0].snapshot.agrees(call[0].label, reply.reads, reply.generation):
                waiting.appendleft(call)
            elif reply.refusal is not None:
                raise InputError(reply.refusal)
            else:
                yield call, reply.value
