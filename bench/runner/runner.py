"""Hand tasks to this machine's workers or to a cluster's, and collect their checked outcomes."""

import os
import queue
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import Any

from tqdm import tqdm

from bench.methods import commands
from bench.methods.method import Method
from bench.runner import forking
from bench.runner.cluster import Cluster
from bench.runner.pool import Pool
from bench.runner.tasks import IN_WORKER, Description, Outcome, Reply, Task, judge
from psumaa import InputError, Instance, machine
from psumaa.clock import Clock
from psumaa.formats.text.files import warn

_POLL = 0.1
_WORKER_BYTES = 300e6


def default_workers() -> int:
    """One for each core that this process may use, as far as its memory goes."""
    return max(1, min(machine.cores(), int(machine.free_memory() // _WORKER_BYTES)))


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
            return Description(sorted(commands.parameters_of(method.target)))
        if snapshot.identity not in self._described:
            if method.is_python and self._backend is not self._local:
                snapshot.remote = snapshot.audited = True
                snapshot.hold_project(method.label)
            found = self._wait_for(self._local, "describe", method)
            self._described[snapshot.identity] = Description() if self.interrupted else found
        return self._described[snapshot.identity]

    def prepare(self, tasks: Sequence[Task]) -> None:
        """Load each method before any run, so that it compiles once and a faulty one is refused early."""
        wanted: dict[object, tuple[Method, list[Instance]]] = {}
        for method, instance, _ in tasks:
            given = method.parameters  # only a built-in method checks their values beforehand
            key = (method.snapshot.identity, repr(given if method.trusted else list(given)))
            if (kind := (key, instance.extensions, len(instance))) not in self._prepared:
                self._prepared.add(kind)
                if method.kind == "command":
                    commands.require_faithful_file(method.target, instance)
                wanted.setdefault(key, (method, []))[1].append(instance)
        if wanted:
            self.expect(len(tasks))
        for method, instances in wanted.values():
            if method.is_python:
                self.describe(method)
            self._wait_for(self._backend, "prepare", method, instances)

    def run(self, tasks: Sequence[Task], title: str | None = None) -> Iterator[tuple[Task, Outcome]]:
        """Each task with its checked outcome, as they finish. With a title, a bar shows the progress."""
        if not tasks or self.interrupted:
            return
        self.prepare(tasks)
        failing = set()
        pace = {"mininterval": 0.2 if sys.stderr.isatty() else 30, "miniters": 1}  # a log gets few lines
        with tqdm(desc=title, total=len(tasks), unit="run", smoothing=0.05, disable=not title, **pace) as bar:
            for task, outcome in self._outcomes(deque(tasks)):
                label, place = task.method.label, f"{task.instance.name}, seed {task.seed}"
                if outcome.failure and not (outcome.interrupted or outcome.no_schedule or label in failing):
                    failing.add(label)
                    bar.write(f"{label} failed on {place}: {outcome.failure}", sys.stderr)
                yield task, outcome
                bar.update(not outcome.interrupted)

    def _outcomes(self, waiting: deque[Task]) -> Iterator[tuple[Task, Outcome]]:
        running: dict[Any, Task] = {}
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while running or (waiting and not self.interrupted):
            while waiting and not self.interrupted and len(running) < self._backend.capacity():
                future = self._backend.submit("run", *waiting[0])
                running[future] = waiting.popleft()
                future.add_done_callback(done.put)
            if (future := self._next(done)) is not None:
                task, reply = running.pop(future), self._backend.result(future)
                if _stands(task.method, reply):
                    yield task, judge(task, reply.value)
                else:
                    waiting.appendleft(task)

    def _wait_for(self, backend: Pool | Cluster, request: str, method: Method, *arguments: Any) -> Any:
        while not self.interrupted:
            done: queue.SimpleQueue[Any] = queue.SimpleQueue()
            backend.submit(request, method, *arguments).add_done_callback(done.put)
            while (future := self._next(done)) is None:
                pass
            if _stands(method, reply := backend.result(future)):
                return reply.value
        return None

    def _next(self, done: "queue.SimpleQueue[Any]") -> Any:
        """A finished future, or None after a moment."""
        if self.interrupted and not self._stopped:
            self._stopped = True
            for backend in {self._local, self._backend}:
                backend.stop()
        with suppress(queue.Empty):
            return done.get(timeout=_POLL)
        return None


def _stands(method: Method, reply: Reply) -> bool:
    """Whether the worker had the user's files right. If so, its refusal is an error."""
    agreed = method.snapshot.agrees(method.label, reply.reads, reply.generation)
    if agreed and reply.refusal is not None:
        raise InputError(reply.refusal)
    return agreed
