"""Hand tasks to this machine's workers or to a cluster's, and collect their checked outcomes."""

import os
import queue
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from typing import Any, Protocol, Self

from bench.methods import commands
from bench.methods.contenders import Contender
from bench.runner.crew import Crew
from bench.runner.tasks import IN_WORKER, Description, Outcome, Reply, Task, judge
from psumaa import InputError, Instance, machine
from psumaa.clock import Clock
from psumaa.formats.text.files import warn

_POLL = 0.1
_WORKER_BYTES = 300e6


class Backend(Protocol):
    """Where a crew's methods are called, by name. Futures need only `add_done_callback`."""

    def start(self, tasks: int) -> None: ...
    def capacity(self) -> int: ...
    def submit(self, method: str, contender: Contender, *arguments: Any) -> Any: ...
    def result(self, future: Any) -> Reply: ...
    def stop(self) -> None: ...
    def close(self) -> None: ...


class Local:
    """A thread for each worker process, which does nothing but wait for it."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._crew = Crew(workers)
        self._threads = ThreadPoolExecutor(workers)

    def start(self, tasks: int) -> None:
        self._crew.start(tasks)

    def capacity(self) -> int:
        return 2 * self._workers

    def submit(self, method: str, contender: Contender, *arguments: Any) -> Future[Reply]:
        return self._threads.submit(getattr(self._crew, method), contender, *arguments)

    def result(self, future: Future[Reply]) -> Reply:
        return future.result()

    def stop(self) -> None:
        self._crew.stop()

    def close(self) -> None:
        self.stop()
        self._threads.shutdown()


def default_workers() -> int:
    """One for each core that this process may use, as far as its memory goes."""
    return max(1, min(machine.cores(), int(machine.free_memory() // _WORKER_BYTES)))


class Runner:
    """Use as a context. Within it Ctrl-C sets `interrupted` and winds the runs down; a second one raises."""

    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        if IN_WORKER in os.environ:  # each worker would start workers of its own, without end
            raise InputError(
                f"{os.environ[IN_WORKER]} starts an experiment when a worker imports or runs it; "
                'put that call under if __name__ == "__main__":'
            )
        self._local = Local(workers or default_workers())
        self._backend: Backend = self._local
        if scheduler is not None:
            from bench.runner.cluster import Cluster

            self._backend = Cluster(scheduler)
            if workers:
                warn("--workers has no effect, as each Dask worker makes as many runs as it has threads")
        self._described: dict[str, Description] = {}
        self._prepared: set[tuple[str, str, tuple[object, ...]]] = set()
        self._clock = Clock(None)
        self._stopped = False
        self._exit = ExitStack()

    def __enter__(self) -> Self:
        self._exit.enter_context(self._clock)
        for backend in {self._local, self._backend}:
            self._exit.callback(backend.close)
        return self

    def __exit__(self, *_: object) -> None:
        self._exit.close()

    @property
    def interrupted(self) -> bool:
        return self._clock.interrupted

    def expect(self, tasks: int) -> None:
        """Start the workers for so many tasks now, as they take a second."""
        self._backend.start(tasks)

    def describe(self, contender: Contender) -> Description:
        """Load a method on this machine, so that its snapshot holds all that it imports at the top."""
        snapshot = contender.snapshot
        if contender.kind == "command":
            return Description(sorted(commands.parameters_of(contender.target)))
        if snapshot.identity not in self._described:
            snapshot.remote = self._backend is not self._local
            found = self._wait_for(self._local, "describe", contender)
            if snapshot.remote:
                snapshot.foresee()
            self._described[snapshot.identity] = Description() if self.interrupted else found
        return self._described[snapshot.identity]

    def prepare(self, tasks: Sequence[Task]) -> None:
        """Load each method before any run, so that it compiles once and a faulty one is refused early."""
        contenders, wanted = {}, defaultdict[tuple[str, str], list[Instance]](list)
        for task in tasks:
            given = task.contender.parameters  # only a built-in method checks their values beforehand
            method = (
                task.contender.snapshot.identity,
                repr(given if task.contender.trusted else list(given)),
            )
            kind = (task.instance.extensions, len(task.instance))
            if (*method, kind) not in self._prepared:
                self._prepared.add((*method, kind))
                if task.contender.kind == "command":
                    commands.require_faithful_file(task.contender.target, task.instance)
                contenders[method] = task.contender
                wanted[method].append(task.instance)
        if wanted:
            self.expect(len(tasks))
        for method, contender in contenders.items():
            if contender.watched:
                self.describe(contender)
            self._wait_for(self._backend, "prepare", contender, wanted[method])

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Outcome]]:
        """Each task with its checked outcome, as they finish."""
        self.prepare(tasks)
        waiting = deque(tasks)
        running: dict[Any, Task] = {}
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while running or (waiting and not self.interrupted):
            while waiting and not self.interrupted and len(running) < self._backend.capacity():
                task = waiting.popleft()
                future = self._backend.submit("run", task.contender, task.instance, task.seed)
                running[future] = task
                future.add_done_callback(done.put)
            if (future := self._next(done)) is not None:
                task, reply = running.pop(future), self._backend.result(future)
                if _stands(task.contender, reply):
                    yield task, judge(task, reply.value)
                else:
                    waiting.appendleft(task)

    def _wait_for(self, backend: Backend, method: str, contender: Contender, *arguments: Any) -> Any:
        while not self.interrupted:
            done: queue.SimpleQueue[Any] = queue.SimpleQueue()
            future = backend.submit(method, contender, *arguments)
            future.add_done_callback(done.put)
            while self._next(done) is None:
                pass
            if _stands(contender, reply := backend.result(future)):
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


def _stands(contender: Contender, reply: Reply) -> bool:
    """Whether the worker had the user's files right. If so, its refusal is an error."""
    agreed = contender.snapshot.agrees(contender.label, sorted(reply.reads), reply.generation)
    if agreed and reply.refusal is not None:
        raise InputError(reply.refusal)
    return agreed
