"""The certificates of a best-known-solution file. They lie in FILE.certificates/, by their instances' hashes.

A record is certified if the checker has accepted a certificate of its very instance, and of at least its
bound. A check takes up to seconds, so the user's own cache keeps each verdict, under a digest of the
checker and the certificate's bytes. Nothing in a shared folder can vouch for a certificate.
"""

import hashlib
import json
import multiprocessing
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

import platformdirs

from bench.runner.runner import progress_bar
from instances.bks import Record
from psumaa import InputError, Instance, Schedule, SolverError
from psumaa.atomic import make_folder, write_atomically
from psumaa.certificates import Aim, Verdict, become_worker, checker, find, script
from psumaa.clock import Clock
from psumaa.formats.text.files import warn

NO_CERTIFICATE = "it has no certificate"
_POLL = 0.1


class Certificates:
    """`verdicts` holds, by an instance's hash, what the checker has made of its certificate."""

    def __init__(self, bks: Path, workers: int = 1) -> None:
        self.folder, self._workers = Path(f"{bks}.certificates"), workers
        self.verdicts: dict[str, Verdict] = {}

    def covers(self, record: Record) -> bool:
        """Whether the verdicts so far cover this record."""
        verdict = self.verdicts.get(record.hash)
        if verdict is None or verdict.content_hash != record.hash:
            return False
        if record.cost is None or verdict.scaled_bound is None:
            return record.cost is None and verdict.scaled_bound is None
        return record.bound <= verdict.scaled_bound

    def check(self, records: Iterable[Record], *, again: bool = False) -> dict[str, str]:
        """Why each record that is not certified is not, by hash. With `again`, the cache is not asked."""
        faults, unchecked, records = {}, {}, list(records)
        for record in records:
            try:
                data = checker.read(self._file(record.hash))
            except OSError as error:
                missing = isinstance(error, FileNotFoundError)
                faults[record.hash] = NO_CERTIFICATE if missing else f"{error.filename}: {error.strerror}"
                continue
            if not again and (verdict := _recall(data)):
                self.verdicts[record.hash] = verdict
            else:
                unchecked[record.hash] = data
        calls = {key: partial(checker.check, data) for key, data in unchecked.items()}
        for key, outcome in _outcomes(calls, self._workers, "checking certificates"):
            if isinstance(outcome, Exception):
                faults[key] = f"{self._file(key)}: NOT PROVEN: {outcome}"
            else:
                self.verdicts[key] = _remember(unchecked[key], outcome)
        for record in records:
            if record.hash not in faults and not self.covers(record):
                same = self.verdicts[record.hash].content_hash == record.hash
                cause = "does not prove the record's bound" if same else "is that of another instance"
                faults[record.hash] = f"{self._file(record.hash)} {cause}"
        return faults

    def check_those_there(self, records: Iterable[Record]) -> None:
        """Of the proven records. One whose certificate fails is no more than read from its file."""
        faults = self.check(record for record in records if record.proven).values()
        if failed := [fault for fault in faults if fault != NO_CERTIFICATE]:
            warn(f"{len(failed)} of the records with a certificate are not certified by it: {failed[0]}")

    def make(
        self, records: Sequence[tuple[Instance, Record]], seconds: float
    ) -> Iterator[tuple[Instance, SolverError | None]]:
        """Seek a certificate for each record that lacks one of optimality or infeasibility, and keep it if it
        is the better. Yields each such instance in its turn, with an error if its record is shown wrong."""
        make_folder(self.folder)
        self.check(record for _, record in records)
        aims = {
            record.hash: _aim(instance, record)
            for instance, record in sorted(records, key=lambda pair: -len(pair[0]))
            if not (record.proven and self.covers(record))
        }
        calls = {key: partial(find, aim, seconds) for key, aim in aims.items()}
        for key, found in _outcomes(calls, self._workers, "certifying"):
            failed = isinstance(found, Exception)
            if (
                found
                and not failed
                and _strength(found.verdict, key) >= _strength(self.verdicts.get(key), key)
            ):
                self.verdicts[key] = _remember(found.write(self._file(key)), found.verdict)
            yield aims[key].instance, found if failed else None

    def _file(self, content_hash: str) -> Path:
        return self.folder / f"{content_hash}.json.gz"


def _aim(instance: Instance, record: Record) -> Aim:
    if record.cost is None:
        return Aim(instance, None, None)
    return Aim(instance, Schedule(instance, record.sequence, record.start), record.bound)


def _strength(verdict: Verdict | None, content_hash: str) -> float:
    if verdict is None or verdict.content_hash != content_hash:
        return -1
    return float("inf") if verdict.scaled_bound is None else verdict.scaled_bound


def _cache_file(data: bytes) -> Path:
    digest = hashlib.sha256(hashlib.sha256(script().encode()).digest() + data).hexdigest()
    folder = platformdirs.user_cache_path("psumaa")
    if not folder.is_absolute():  # it might lie among the files that are to be checked
        raise OSError("the user has no home")
    return folder / "verdicts" / digest


def _recall(data: bytes) -> Verdict | None:
    with suppress(OSError, RuntimeError, ValueError, TypeError):
        return Verdict(*json.loads(_cache_file(data).read_bytes()))
    return None


def _remember(data: bytes, verdict: Verdict) -> Verdict:
    with suppress(OSError, RuntimeError, InputError):  # a cache that cannot be used only costs a check
        make_folder((file := _cache_file(data)).parent)
        write_atomically(file, json.dumps(verdict))
    return verdict


def _outcomes(calls: Mapping[str, Callable[[], Any]], workers: int, title: str) -> Iterator[tuple[str, Any]]:
    """What each call returns, or the refusal or contradiction that it raises, as they finish."""
    with Clock(None) as clock, progress_bar(title, len(calls), "record", delay=1) as bar:
        for key, call in (
            _in_parallel(calls, workers, clock) if min(workers, len(calls)) > 1 else calls.items()
        ):
            try:
                outcome = call()
            except (checker.RefusedError, SolverError) as error:
                outcome = error
            except BrokenProcessPool:
                raise SolverError(
                    "a worker was killed, perhaps for lack of memory; use fewer --workers"
                ) from None
            yield key, outcome
            bar.update()
            if clock.interrupted:
                break
    if clock.interrupted:
        raise KeyboardInterrupt


def _in_parallel(
    calls: Mapping[str, Callable[[], Any]], workers: int, clock: Clock
) -> Iterator[tuple[str, Callable[[], Any]]]:
    """Each key, once its call has been made by a worker, with a function that gives the result."""
    context = multiprocessing.get_context("spawn")
    reader, writer = context.Pipe(duplex=False)
    with ExitStack() as stack:
        pool = ProcessPoolExecutor(min(workers, len(calls)), context, become_worker, (reader,))
        stack.enter_context(pool)
        stack.enter_context(writer)  # the workers end as soon as this is closed
        waiting = {pool.submit(call): key for key, call in calls.items()}
        while waiting and not clock.interrupted:
            for future in wait(waiting, _POLL, FIRST_COMPLETED).done:
                yield waiting.pop(future), future.result
