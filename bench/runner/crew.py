"""The worker processes of one machine. Each runs one method only, so methods cannot disturb each other."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from bench.methods.contenders import Contender
from bench.runner.supervisor import Supervisor
from bench.runner.tasks import Outcome, Task


class Crew:
    """Lends a worker to each thread that asks, and starts and ends workers as needed."""

    def __init__(self) -> None:
        self._stop = threading.Event()
        self._lock = threading.Lock()
        self._idle: list[Supervisor] = []

    def start(self, count: int) -> None:
        """Have `count` workers at hand. They import numba meanwhile, which takes most of their start-up."""
        with self._lock:
            self._idle += [Supervisor(self._stop) for _ in range(count - len(self._idle))]

    def prepare(self, contender: Contender) -> None:
        """Load a method in one worker, which compiles it for all. Raises InputError if that fails."""
        with self._lend(contender):
            pass

    def run(self, task: Task) -> Outcome:
        """Make a run. It gets a second try if its worker was killed, which is rarely the method's doing."""
        for _ in range(2):
            if self._stop.is_set():
                return Outcome(failure="was interrupted", interrupted=True)
            with self._lend(task.contender) as worker:
                outcome = worker.run(task)
            if not worker.killed_from_outside:
                break
        return outcome

    def stop(self) -> None:
        """Cut short the runs in progress, and end every worker."""
        self._stop.set()
        self.dismiss_idle()

    def dismiss_idle(self) -> None:
        """End the workers that are making no run."""
        with self._lock:
            idle, self._idle = self._idle, []
        for worker in idle:
            worker.close()

    @contextmanager
    def _lend(self, contender: Contender) -> Iterator[Supervisor]:
        worker = self._take(contender.key)
        try:
            if worker.key is None:
                worker.load(contender)
            yield worker
        finally:
            with self._lock:
                if worker.alive and not self._stop.is_set():
                    self._idle.append(worker)
                else:
                    worker.close()

    def _take(self, key: str) -> Supervisor:
        """An idle worker with this method or with none, or else a new one in place of one that is done."""
        with self._lock:
            for wanted in (key, None):
                for worker in self._idle:
                    if worker.key == wanted:
                        self._idle.remove(worker)
                        return worker
            done = next((worker for worker in self._idle if worker.runs), None)
            if done is not None:
                self._idle.remove(done)
                done.close()
        return Supervisor(self._stop)
