"""Which stored version of a user's method is the one that is on the disk now.

What a method imports at the top is known once it is loaded. What it imports or opens while it runs is only
known afterwards, so the store lists that for each version, and a version holds while all of it is unchanged.
"""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import count

from bench.methods import sources
from bench.methods.contenders import Contender
from bench.methods.snapshot import WRITTEN, Read, Snapshot
from bench.store.database import Store, StoredRead


class Versions:
    """For one experiment."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._folders: dict[str, str] = {}  # by code: two projects may differ only in what they read later
        self._saved: dict[str, set[Read]] = {}

    def identified(self, contender: Contender) -> Contender:
        """A loaded method, with the code of the stored version that still holds, or else of a new one."""
        if not contender.watched:
            return contender
        snapshot, current = contender.snapshot, cache(contender.snapshot.current)
        base = [contender.code, *contender.target[1:], snapshot.code()]
        self._saved[snapshot.identity] = snapshot.stamps()
        for code in (sources.digest([*base, str(number)]) for number in count()):
            reads = self._store.reads(code)
            if (
                _hold(reads, snapshot, current)
                and self._folders.setdefault(code, snapshot.folder) == snapshot.folder
            ):
                for read in reads:  # so that this experiment notices if they change
                    place = _moved(read, snapshot)
                    snapshot.mark_written([place]) if read.stamp == WRITTEN else snapshot.take(place)
                break
        return replace(contender, code=code)

    def save(self, contender: Contender) -> None:
        """Store what the method has newly read. Call it before storing a run."""
        if contender.watched:
            snapshot = contender.snapshot
            if news := snapshot.stamps() - self._saved[snapshot.identity]:
                self._store.put_reads(contender.code, [StoredRead(snapshot.folder, *read) for read in news])
                self._saved[snapshot.identity] |= news


def _hold(reads: Sequence[StoredRead], snapshot: Snapshot, current: Callable[[str], str]) -> bool:
    """In a project that was copied, a path may lead to the copy or to the original, so both must agree."""
    outputs = {_moved(read, snapshot) for read in reads if read.stamp == WRITTEN}
    for read in reads:
        here = _moved(read, snapshot)
        places = {here, read.key} if os.path.isfile(read.key) else {here}  # noqa: PTH113
        if here not in outputs and any(snapshot.stamp(key, current(key)) != read.stamp for key in places):
            return False
    return True


def _moved(read: StoredRead, snapshot: Snapshot) -> str:
    """The key that a read has if the method's folder was moved to where it is now."""
    if read.key.startswith("<") or read.folder == snapshot.folder:
        return read.key
    relative = Snapshot(read.folder).relative(read.key)
    return os.path.normpath(os.path.join(snapshot.folder, relative))  # noqa: PTH118
