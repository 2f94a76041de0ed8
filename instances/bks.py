"""Best-known-solution files. Records match instances by content, are checked on loading, and only improve."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from instances.bks_format import SIGNATURE, Record, parse, render
from psumaa import InputError, Instance, check
from psumaa.atomic import FilePath, require_writable, write_atomically
from psumaa.formats.text.files import read_text
from psumaa.model import must_run

__all__ = ["Record", "load", "load_shipped", "save"]

_SHIPPED = Path(__file__).parent / "records"
_LOCK_SECONDS = 60  # a writer holds the lock only to read and replace the file


def load(path: FilePath, instances: Iterable[Instance]) -> dict[str, Record]:
    """A file's records of these instances, by content hash, each checked against its instance."""
    return _checked(read(path), instances)


def load_shipped(instances: Iterable[Instance]) -> dict[str, Record]:
    """As `load`, from the records that come with psumaa."""
    files = (parse(read_text(path), f"psumaa's {path.name}") for path in sorted(_SHIPPED.glob("*.bks")))
    return _checked([record for records in files for record in records], instances)


def read(path: FilePath) -> list[Record]:
    """All of a file's records, unchecked."""
    return parse(read_text(path), path)


def save(path: FilePath, instance: Instance, record: Record, *, replace: bool = False) -> Record:
    """Merge a record into a file, which is created if need be, and return what the file now holds.

    The file is read again under a lock and replaced whole, so two writers lose nothing. With `replace`, what
    it held of this instance is dropped.
    """
    if record.hash != instance.content_hash:
        raise InputError(f"the record of {record.name} is not a record of the instance {instance.name}")
    with _locked(path) as before:
        merged = _checked([record] if replace else [*before, record], [instance])[record.hash]
        if replace or merged not in before:
            others = [other for other in before if other.hash != record.hash]
            write_atomically(path, render([*others, merged]))
    return merged


def merge(path: Path, sources: Iterable[Path], instances: Iterable[Instance]) -> tuple[list[Record], int]:
    """Join files into one, with the better parts of each instance's records.

    Returns what it now holds, and how many of those are new or improved. Records of the given instances are
    checked. One that cannot be checked never replaces a schedule of `path` itself: both are kept.
    """
    offered = [record for source in sources for record in read(source)]
    with _locked(path) as before:
        checked = _checked([*before, *offered], instances)
        best = _best([*before, *offered])
        kept = [own for own in before if own.hash not in checked and own.cost != best[own.hash].cost]
        write_atomically(path, render([*best.values(), *kept]))
    earlier = _best(before)
    return [*best.values(), *kept], sum(record != earlier.get(key) for key, record in best.items())


def require_savable(path: Path) -> None:
    """Raise the error that `save` would, before any work is done."""
    require_writable(path)
    with _locked(path):
        pass


@contextmanager
def _locked(path: FilePath) -> Iterator[list[Record]]:
    """The records of a file, which no other writer changes during the block."""
    lock = f"{os.path.realpath(path)}.lock"
    try:
        with FileLock(lock, timeout=_LOCK_SECONDS):
            yield read(path) if holds_text(path) else []
    except (OSError, NotImplementedError) as error:
        cause, fix = getattr(error, "strerror", None), "use a writable folder whose file system has locks"
        if isinstance(error, Timeout):  # also an old filelock's answer where there are no locks
            cause, fix = f"waited {_LOCK_SECONDS} s", f"delete it if no other command writes, or {fix}"
        elif isinstance(error, PermissionError | IsADirectoryError) and os.path.lexists(lock):
            fix = "make it writable, or delete it while no other command writes"
        raise InputError(f"{path}: cannot lock {lock} ({cause or 'no locks here'}); {fix}") from None


def holds_text(path: FilePath) -> bool:
    """False for a file that is missing or empty, which `save` will start."""
    try:
        return Path(path).stat().st_size > 0 or Path(path).is_dir()
    except OSError as error:  # reading it will name any other fault
        return not isinstance(error, FileNotFoundError)


def is_record_file(path: FilePath) -> bool:
    """Whether a file is meant to hold records, rather than a table of values."""
    suffix = Path(path).suffix.lower()
    if suffix != ".bks" and holds_text(path):
        return SIGNATURE in read_text(path)
    return suffix not in (".csv", ".tsv")


def _checked(records: Iterable[Record], instances: Iterable[Instance]) -> dict[str, Record]:
    wanted = {instance.content_hash: instance for instance in instances}
    known = [record for record in records if record.hash in wanted]
    for record in known:
        if cause := _fault(record, wanted[record.hash]):
            raise InputError(
                f"{record.place or record.found_by}: the record of {record.name} is wrong: {cause}; "
                "restore the file, or delete this record"
            )
    return _best(known)


def _best(records: Iterable[Record]) -> dict[str, Record]:
    best: dict[str, Record] = {}
    for record in records:
        best[record.hash] = best.get(record.hash, record).improved_by(record)
    return best


def _fault(record: Record, instance: Instance) -> str | None:
    if record.cost is None:
        constrained = {"deadline", "forbidden", "initial_forbidden"} & set(instance.extensions)
        if not constrained:
            return "without deadlines or forbidden pairs, there is always a schedule"
        return None if must_run(instance).any() else "every job may be left out, so there is a schedule"
    verdict = check(instance, record.sequence, record.start)
    if verdict.problems:
        return verdict.problems[0]
    if verdict.scaled_cost == record.cost >= record.bound:
        return None
    return f"its schedule costs {verdict.scaled_cost}, against cost {record.cost} and bound {record.bound}"
