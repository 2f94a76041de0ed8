"""A best-known solution, and the text of a file of them: a block of `key value` lines a record."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Self

from psumaa import InputError, Schedule, SolverError

VERSION = 1
SIGNATURE = "psumaa best-known solutions, version"
_KEYS = ("name", "hash", "cost", "bound", "status", "found_by", "proved_by", "sequence", "start")
_NUMBER = re.compile(r"[0-9]{1,19}")


@dataclass(frozen=True)
class Record:
    """The best schedule and lower bound known for an instance, in its integer units.

    `proved_by` is the method that proved `bound`, and is empty where the bound is only 0. `place` says
    where the record was read, for messages.
    """

    name: str
    hash: str
    cost: int
    bound: int
    found_by: str
    proved_by: str
    sequence: tuple[int, ...]
    start: tuple[int, ...]
    place: str = field(default="", compare=False)

    @classmethod
    def of(cls, schedule: Schedule, method: str, bound: int | None = None) -> Self:
        """The record of a schedule that `method` found, with the integer bound that it proved."""
        instance = schedule.instance
        return cls(
            name=instance.name,
            hash=instance.content_hash,
            cost=schedule.scaled_cost,
            bound=bound or 0,
            found_by=method,
            proved_by=method if bound else "",
            sequence=schedule.sequence,
            start=schedule.start,
        )

    @property
    def proven(self) -> bool:
        return self.bound == self.cost

    @property
    def status(self) -> str:
        return "optimal" if self.proven else "feasible"

    def improved_by(self, other: "Record") -> "Record":
        """The lower cost and the higher bound of two records of one instance. A tie keeps this one's."""
        finder = other if other.cost < self.cost else self
        prover = other if other.bound > self.bound else self
        if finder.cost < prover.bound:
            raise SolverError(
                f"{self.name}: {finder.found_by} found a valid schedule of cost {finder.cost}, below the "
                f"bound {prover.bound} proven by {prover.proved_by}; that proof is wrong"
                + (f", so remove the record at {prover.place}" if prover.place else "")
            )
        return replace(
            finder, name=self.name, bound=prover.bound, proved_by=prover.proved_by, place=prover.place
        )


def render(records: Iterable[Record]) -> str:
    """The text of a file, sorted by name so that a change touches only its own lines."""
    blocks = [f"{SIGNATURE} {VERSION}\n"]
    for record in sorted(records, key=_natural_order):
        blocks.append("".join(f"{key:9} {_show(getattr(record, key))}\n" for key in _KEYS))
    return "\n".join(blocks)


def parse(text: str, path: object) -> list[Record]:
    """The records of a file's text. Their schedules are not checked here, as that needs the instances."""
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line and not line.startswith("#")]
    if not lines:
        return []
    _check_signature(*lines[0], path)
    return [_record(block, path) for block in _blocks(lines[1:], path)]


def _natural_order(record: Record) -> tuple[str, str]:
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(12), _show(record.name)), record.hash


def _show(value: object) -> str:
    text = " ".join(map(str, value)) if isinstance(value, tuple) else str(value)
    return " ".join("".join(char if char.isprintable() else " " for char in text).split()) or "-"


def _check_signature(number: int, line: str, path: object) -> None:
    match = re.fullmatch(rf"{SIGNATURE} ([1-9][0-9]{{0,8}})", " ".join(line.split()))
    if not match:
        raise InputError(
            f"{path}, line {number}: not a best-known-solution file, which starts with "
            f"'{SIGNATURE} {VERSION}'; name another file, or make one with bench bks"
        )
    if int(match[1]) > VERSION:
        raise InputError(f"{path}: version {match[1]} is newer than this psumaa reads; upgrade psumaa")


def _damaged(path: object, number: int, cause: str) -> InputError:
    return InputError(f"{path}, line {number}: {cause}; restore the file, or delete this record")


def _blocks(lines: list[tuple[int, str]], path: object) -> Iterator[dict[str, tuple[int, str]]]:
    """Each record's line number and value, by key."""
    for first in range(0, len(lines), len(_KEYS)):
        block = {}
        for key, (number, line) in zip(_KEYS, lines[first : first + len(_KEYS)], strict=False):
            words = line.split(maxsplit=1)
            if words[0] != key or len(words) < 2:
                raise _damaged(path, number, f"expected '{key}' and its value, found {line[:40]!r}")
            block[key] = number, words[1]
        if len(block) < len(_KEYS):
            raise _damaged(path, lines[-1][0], f"the file ends before the record's '{_KEYS[len(block)]}'")
        yield block


def _record(block: dict[str, tuple[int, str]], path: object) -> Record:
    def require(holds: object, key: str, cause: str) -> None:
        if not holds:
            raise _damaged(path, block[key][0], f"{key} {cause}")

    def numbers(key: str) -> tuple[int, ...]:
        words = text[key].split()
        require(all(map(_NUMBER.fullmatch, words)), key, "holds something that is no whole number from 0")
        return tuple(map(int, words))

    def number(key: str) -> int:
        require(len(numbers(key)) == 1, key, "must be one number")
        return int(text[key])

    text = {key: value for key, (_, value) in block.items()}
    record = Record(
        name=_show(text["name"]),
        hash=text["hash"].lower(),
        cost=number("cost"),
        bound=number("bound"),
        found_by=_show(text["found_by"]),
        proved_by="" if _show(text["proved_by"]) == "-" else _show(text["proved_by"]),
        sequence=numbers("sequence"),
        start=numbers("start"),
        place=f"{path}, line {block['name'][0]}",
    )
    require(re.fullmatch(r"[0-9a-f]{64}", record.hash), "hash", "is not 64 hexadecimal digits")
    require(record.bound <= record.cost, "bound", "is above the cost")
    require(text["status"] == record.status, "status", f"must be {record.status}, by the cost and bound")
    require(record.proved_by or not record.bound, "proved_by", "must name the method that proved the bound")
    require(len(record.start) == len(record.sequence), "start", "must hold one time for each job")
    return record
