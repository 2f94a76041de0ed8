"""The worker processes of one machine. Each runs one method only, so methods cannot disturb each other."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

from bench.methods.contenders import Contender
from bench.runner.supervisor import Supervisor, code_of
from bench.runner.tasks import INTERRUPTED, Reply, Task
from psumaa import InputError, Instance


class Crew:
    """Lends a worker to each thread that asks, and starts and ends workers as needed."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._stop = threading.Event()
        self._lock = threading.Lock()
        self._idle: list[Supervisor] = []

    def start(self, count: int) -> None:
        """Have `count` workers at hand. They import numba meanwhile, which takes most of their start-up."""
        with self._lock:
            self._idle += [Supervisor(self._stop) for _ in range(min(count, self._size) - len(self._idle))]

    def describe(self, contender: Contender) -> Reply:
        """Load a method."""
        return self._serve(contender, lambda worker: worker.description)

    def prepare(self, contender: Contender, instances: Sequence[Instance]) -> Reply:
        """Have one worker compile a method for all."""
        return self._serve(contender, lambda worker: worker.prepare(contender, instances))

    def run(self, contender: Contender, instance: Instance, seed: int) -> Reply:
        return self._serve(contender, lambda worker: worker.run(Task(contender, instance, seed)))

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

    def _serve(self, contender: Contender, work: Callable[[Supervisor], Any]) -> Reply:
        """There is a second try if the worker was killed, which is rarely the method's doing."""
        for _ in range(2):
            if self._stop.is_set():
                return INTERRUPTED
            worker, value, refusal = self._take(contender), None, None
            try:
                if worker.code is None:
                    worker.load(contender)
                value = work(worker)
            except InputError as error:
                refusal = str(error)
            finally:
                reply = Reply(value, refusal, worker.reads, worker.code[1] if worker.code else 0)
                self._give_back(worker)
            if not worker.killed_from_outside:
                break
        return INTERRUPTED if refusal and self._stop.is_set() else reply

    def _take(self, contender: Contender) -> Supervisor:
        """The idle worker that has least left to do for this method, or a new one in place of another."""
        code = code_of(contender)
        with self._lock:
            # A user's module may keep what it worked out under other parameters.
            fitting = [
                worker
                for worker in self._idle
                if worker.code in (code, None)
                and (not contender.watched or worker.parameters in (None, repr(contender.parameters)))
            ]
            if fitting:
                worker = min(fitting, key=lambda worker: (worker.code is None, worker.parameters is None))
                self._idle.remove(worker)
                return worker
            # One that has made runs is done. One that is only prepared is kept, within reason.
            spare = [worker for worker in self._idle if worker.runs] or self._idle[self._size + 1 :]
            if spare:
                self._idle.remove(spare[-1])
                spare[-1].close()
        return Supervisor(self._stop)

    def _give_back(self, worker: Supervisor) -> None:
        with self._lock:
            if worker.alive and not self._stop.is_set():
                self._idle.append(worker)
            else:
                worker.close()
