"""Hand tasks to this machine's workers or to a cluster's, and collect their checked outcomes."""

import queue
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from typing import Any, Protocol, Self

from bench.cli.options import all_cores
from bench.methods.contenders import Contender
from bench.runner.crew import Crew
from bench.runner.tasks import Outcome, Task, judge
from psumaa.clock import Clock

_POLL = 0.1


class Backend(Protocol):
    """Where tasks run. Futures need only `add_done_callback`."""

    def start(self, tasks: int) -> None: ...
    def capacity(self) -> int: ...
    def prepare(self, contender: Contender) -> Any: ...
    def submit(self, task: Task) -> Any: ...
    def result(self, future: Any) -> Any: ...
    def stop(self) -> None: ...
    def close(self) -> None: ...


class Local:
    """A thread for each worker process, which does nothing but wait for it."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._crew = Crew()
        self._threads = ThreadPoolExecutor(workers)

    def start(self, tasks: int) -> None:
        self._crew.start(min(self._workers, tasks))

    def capacity(self) -> int:
        return 2 * self._workers

    def prepare(self, contender: Contender) -> Future[None]:
        return self._threads.submit(self._crew.prepare, contender)

    def submit(self, task: Task) -> Future[Outcome]:
        return self._threads.submit(self._crew.run, task)

    def result(self, future: Future[Any]) -> Any:
        return future.result()

    def stop(self) -> None:
        self._crew.stop()

    def close(self) -> None:
        self.stop()
        self._threads.shutdown()


class Runner:
    """Use as a context. Within it Ctrl-C sets `interrupted` and winds the runs down; a second one raises."""

    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        self._backend: Backend
        if scheduler is None:
            self._backend = Local(workers or all_cores())
        else:
            from bench.runner.cluster import Cluster

            self._backend = Cluster(scheduler)
        self._prepared: set[str] = set()
        self._clock = Clock(None)
        self._stopped = False
        self._exit = ExitStack()

    def __enter__(self) -> Self:
        self._exit.enter_context(self._clock)
        self._exit.callback(self._backend.close)
        return self

    def __exit__(self, *_: object) -> None:
        self._exit.close()

    @property
    def interrupted(self) -> bool:
        return self._clock.interrupted

    def prepare(self, tasks: Sequence[Task]) -> None:
        """Load each method before any run, so that it compiles once and a faulty one is refused early."""
        for contender in {task.contender.key: task.contender for task in tasks}.values():
            if contender.key not in self._prepared and not self.interrupted:
                self._prepared.add(contender.key)
                self._backend.start(len(tasks))
                done: queue.SimpleQueue[Any] = queue.SimpleQueue()
                future = self._backend.prepare(contender)
                future.add_done_callback(done.put)
                while self._next(done) is None:
                    pass
                if not self.interrupted:
                    self._backend.result(future)

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Outcome]]:
        """Each task with its checked outcome, as they finish."""
        self.prepare(tasks)
        waiting = deque(tasks)
        running: dict[Any, Task] = {}
        done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while running or (waiting and not self.interrupted):
            while waiting and not self.interrupted and len(running) < self._backend.capacity():
                future = self._backend.submit(waiting[0])
                running[future] = waiting.popleft()
                future.add_done_callback(done.put)
            if (future := self._next(done)) is not None:
                task = running.pop(future)
                yield task, judge(task, self._backend.result(future))

    def _next(self, done: "queue.SimpleQueue[Any]") -> Any:
        """A finished future, or None after a moment."""
        if self.interrupted and not self._stopped:
            self._stopped = True
            self._backend.stop()
        with suppress(queue.Empty):
            return done.get(timeout=_POLL)
        return None
