"""Best-known-solution files. Records match instances by content, are checked on loading, and only improve."""

import os
from collections.abc import Iterable
from pathlib import Path

from filelock import FileLock

from instances.bks_format import SIGNATURE, Record, parse, render
from psumaa import InputError, Instance, check
from psumaa.atomic import write_atomically
from psumaa.formats.text.files import read_text

__all__ = ["Record", "load", "load_shipped", "save"]

_SHIPPED = Path(__file__).parent / "records"


def load(path: str | os.PathLike[str], instances: Iterable[Instance]) -> dict[str, Record]:
    """A file's records of these instances, by content hash, each checked against its instance."""
    return _checked(parse(read_text(path), path), instances)


def load_shipped(instances: Iterable[Instance]) -> dict[str, Record]:
    """As `load`, from the records that come with psumaa."""
    files = sorted(_SHIPPED.glob("*.bks"))
    return _checked([record for path in files for record in parse(read_text(path), path)], instances)


def save(path: str | os.PathLike[str], instance: Instance, record: Record) -> Record:
    """Merge a record into a file, which is created if need be, and return what the file now holds.

    The file is read again under a lock and replaced whole, so two writers lose nothing.
    """
    if record.hash != instance.content_hash:
        raise InputError(f"the record of {record.name} is not a record of the instance {instance.name}")
    try:
        with FileLock(f"{Path(path).resolve()}.lock"):
            before = parse(read_text(path), path) if holds_text(path) else []
            merged = _checked([*before, record], [instance])[record.hash]
            if merged not in before:
                others = [other for other in before if other.hash != record.hash]
                write_atomically(path, render([*others, merged]))
    except OSError as error:
        raise InputError(
            f"{path}: cannot lock ({error.strerror}); check that its folder is writable"
        ) from None
    return merged


def holds_text(path: str | os.PathLike[str]) -> bool:
    """False for a file that is missing or empty, which `save` will start."""
    return Path(path).exists() and (Path(path).is_dir() or Path(path).stat().st_size > 0)


def is_record_file(path: str | os.PathLike[str]) -> bool:
    """Whether a file is meant to hold records, rather than a table of values."""
    if Path(path).suffix.lower() == ".bks":
        return True
    return (
        SIGNATURE in read_text(path)
        if holds_text(path)
        else Path(path).suffix.lower() not in (".csv", ".tsv")
    )


def _checked(records: Iterable[Record], instances: Iterable[Instance]) -> dict[str, Record]:
    wanted = {instance.content_hash: instance for instance in instances}
    found: dict[str, Record] = {}
    for record in records:
        if record.hash in wanted:
            _check(record, wanted[record.hash])
            found[record.hash] = found.get(record.hash, record).improved_by(record)
    return found


def _check(record: Record, instance: Instance) -> None:
    verdict = check(instance, record.sequence, record.start)
    if verdict.scaled_cost == record.cost >= record.bound:
        return
    cause = (
        verdict.problems[0]
        if verdict.problems
        else f"its schedule costs {verdict.scaled_cost}, against cost {record.cost} and bound {record.bound}"
    )
    raise InputError(
        f"{record.place or record.found_by}: the record of {record.name} is wrong: {cause}; "
        "restore the file, or delete this record"
    )
