"""Send tasks to a Dask cluster. Each Dask worker keeps a pool of its own, so a crashing method spares it."""

import logging
import pickle
import threading
import time
import uuid
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Any

from bench.methods.method import Method
from bench.methods.snapshot import Snapshot, solvers_digest
from bench.runner.pool import Pool
from bench.runner.tasks import INTERRUPTED, Reply
from psumaa import InputError
from psumaa.errors import import_extra
from psumaa.packages import call_pickled

_CONNECT_SECONDS = 10
_CLOSING_SECONDS = 5


class Cluster:
    """A backend whose tasks carry their instance and the method's files, so workers need no shared disk."""

    def __init__(self, address: str) -> None:
        distributed = import_extra("distributed", "dask", "--scheduler")
        for name in ("distributed", "distributed.client"):  # they log a traceback for what we raise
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
        self._snapshots: dict[tuple[str, int], Any] = {}
        self._stopped, self._warned = False, False

    def start(self, tasks: int) -> None:
        self.capacity()
        if not self._threads and not self._warned:
            self._warned = True
            logging.getLogger("psumaa").warning("waiting for a worker to join %s", self._address)

    def capacity(self) -> int:
        if time.monotonic() > self._counted + 2:
            with suppress(Exception):  # a lost scheduler shows in the futures
                self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return 2 * self._threads + 2

    def submit(self, request: str, method: Method, *arguments: Any) -> Any:
        """The user's files go to the cluster once, and again when workers turn out to need more."""
        code = method.loaded_code
        try:
            if code not in self._snapshots:
                files = pickle.dumps((method.snapshot, method.packed))
                self._snapshots[code] = self._client.submit(bytes, files, pure=False)
            bare = replace(method, snapshot=Snapshot(), packed=b"")
            call = pickle.dumps(partial(_call, self._session, request, bare, arguments))
            future = self._client.submit(call_pickled, call, self._snapshots[code], pure=False)
        except Exception as error:
            raise self._lost(error) from None
        self._pending.add(future)
        return future

    def result(self, future: Any) -> Reply:
        self._pending.discard(future)
        try:
            return pickle.loads(future.result())
        except InputError:
            raise
        except Exception as error:
            if self._stopped:
                return INTERRUPTED
            raise self._lost(error) from None

    def stop(self) -> None:
        """End the runs in progress. Whatever has not come back after a few seconds is given up."""
        self._stopped = True
        deadline = time.monotonic() + _CLOSING_SECONDS
        with suppress(Exception):
            call = pickle.dumps(partial(_stop, self._session))
            self._client.run(call_pickled, call, on_error="ignore", callback_timeout=_CLOSING_SECONDS)
            while self._threads and time.monotonic() < deadline and not all(f.done() for f in self._pending):
                time.sleep(0.05)
            self._client.cancel([future for future in self._pending if not future.done()])

    def close(self) -> None:
        if not self._stopped:
            self.stop()
        with suppress(Exception):
            self._client.close(timeout=_CLOSING_SECONDS)

    def _lost(self, error: Exception) -> InputError:
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:140]
        return InputError(
            f"{self._address}: the cluster failed ({cause}); check that it is up and that its workers "
            "have psumaa installed, then run the same command again"
        )


# What follows runs on the Dask workers.

_pools: dict[str, Pool] = {}
_lock = threading.Lock()
_unpickled = lru_cache(maxsize=2)(pickle.loads)


def _call(session: str, request: str, method: Method, arguments: tuple[Any, ...], files: bytes) -> Reply:
    snapshot, packed = _unpickled(files)
    if method.trusted and method.code != _solvers(session):  # installed code is not sent
        raise InputError(
            f"a Dask worker has another version of {method.label} than this machine; install the same on both"
        )
    return _pool(session).serve(request, replace(method, snapshot=snapshot, packed=packed), *arguments)


def _stop(session: str) -> None:
    _pool(session).stop()


def _pool(session: str) -> Pool:
    with _lock:
        if session not in _pools:
            for pool in _pools.values():  # a client that was killed could not end its own
                pool.dismiss_idle()
            _pools[session] = Pool(1)
        return _pools[session]


@cache
def _solvers(session: str) -> str:
    return solvers_digest()
