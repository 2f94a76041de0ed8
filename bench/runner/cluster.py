"""Send tasks to a Dask cluster. Each Dask worker keeps a crew of its own, so a crashing method spares it."""

import logging
import threading
import time
import uuid
from contextlib import suppress
from typing import Any

from bench.methods import sources
from bench.methods.contenders import Contender
from bench.runner.crew import Crew
from bench.runner.tasks import Outcome, Task
from psumaa import InputError
from psumaa.errors import import_extra

_CONNECT_SECONDS = 10
_CLOSING_SECONDS = 5


class Cluster:
    """A backend whose tasks carry their instance and the method's files, so workers need no shared disk."""

    def __init__(self, address: str) -> None:
        distributed = import_extra("distributed", "dask", "--scheduler")
        for name in (
            "distributed",
            "distributed.client",
        ):  # they log a traceback for what we raise as an error
            logging.getLogger(name).setLevel(logging.CRITICAL)
        try:
            distributed.comm.get_address_host_port(address)  # a Client with a malformed one hangs at exit
            self._client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, NotImplementedError) as error:
            raise InputError(
                f"{address}: cannot reach a Dask scheduler ({error}); start one with dask scheduler, "
                "and give its address as in tcp://127.0.0.1:8786"
            ) from None
        self._address = address
        self._session = uuid.uuid4().hex
        self._threads, self._counted = 0, -float("inf")
        self._pending: set[Any] = set()
        self._stopped = False

    def start(self, tasks: int) -> None:
        self.capacity()
        if not self._threads:
            logging.getLogger("psumaa").warning("waiting for a worker to join %s", self._address)

    def capacity(self) -> int:
        if time.monotonic() > self._counted + 2:
            with suppress(Exception):  # a lost scheduler shows in the futures
                self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return 2 * self._threads + 2

    def prepare(self, contender: Contender) -> Any:
        return self._submit(_prepare, contender)

    def submit(self, task: Task) -> Any:
        return self._submit(_run, task)

    def result(self, future: Any) -> Any:
        self._pending.discard(future)
        try:
            return future.result()
        except InputError:
            raise
        except Exception as error:
            if self._stopped:
                return Outcome(failure="was interrupted", interrupted=True)
            raise self._lost(error) from None

    def stop(self) -> None:
        """End the runs in progress. Whatever has not come back after a few seconds is given up."""
        self._stopped = True
        deadline = time.monotonic() + _CLOSING_SECONDS
        with suppress(Exception):
            self._client.run(_stop, self._session, on_error="ignore", callback_timeout=_CLOSING_SECONDS)
            while self._threads and time.monotonic() < deadline and not all(f.done() for f in self._pending):
                time.sleep(0.05)
            self._client.cancel([future for future in self._pending if not future.done()])

    def close(self) -> None:
        if not self._stopped:
            self.stop()
        with suppress(Exception):
            self._client.close(timeout=_CLOSING_SECONDS)

    def _submit(self, function: Any, argument: object) -> Any:
        try:
            future = self._client.submit(function, self._session, _Parcel(argument), pure=False)
        except Exception as error:
            raise self._lost(error) from None
        self._pending.add(future)
        return future

    def _lost(self, error: Exception) -> InputError:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:140]
        return InputError(
            f"{self._address}: the cluster failed ({cause}); check that it is up and that its workers "
            "have psumaa installed, then run the same command again"
        )


class _Parcel:
    """Keeps Dask from looking inside a dataclass and rebuilding it."""

    def __init__(self, content: Any) -> None:
        self.content = content


# What follows runs on the Dask workers.

_crews: dict[str, Crew] = {}
_verified: set[str] = set()
_lock = threading.Lock()


def _prepare(session: str, parcel: _Parcel) -> None:
    _verify(parcel.content)
    _crew(session).prepare(parcel.content)


def _run(session: str, parcel: _Parcel) -> Outcome:
    _verify(parcel.content.contender)
    return _crew(session).run(parcel.content)


def _stop(session: str) -> None:
    _crew(session).stop()


def _crew(session: str) -> Crew:
    with _lock:
        if session not in _crews:
            for crew in _crews.values():  # a client that was killed could not end its own
                crew.dismiss_idle()
            _crews[session] = Crew()
        return _crews[session]


def _verify(contender: Contender) -> None:
    """Installed code is not sent, so it must be the same here as on the client."""
    if contender.kind in ("builtin", "installed") and contender.key not in _verified:
        if sources.of_module(contender.target[0], contender.trusted) != contender.code:
            raise InputError(
                f"a Dask worker has another version of {contender.label} than this machine; "
                "install the same on both"
            )
        _verified.add(contender.key)
