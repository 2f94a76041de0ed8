"""A record of a best-known-solution file, and the file's text: a block of `key value` lines a record.

Version 2 adds records of infeasible instances, and version 3 schedules that leave out every job. A file is
written in the oldest version that holds its records.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Self

from psumaa import InputError, Instance, Schedule, SolverError

VERSION = 3
SIGNATURE = "psumaa best-known solutions, version"
_KEYS = ("name", "hash", "cost", "bound", "status", "found_by", "proved_by", "sequence", "start")
_NUMBER = re.compile(r"[0-9]{1,19}")
_MARKER = re.compile(r"([<|=>])\1{6,}( |$)")

Lines = list[tuple[int, str]]


@dataclass(frozen=True)
class Record:
    """The best schedule and lower bound known for an instance, in its integer units.

    `proved_by` is the method that proved `bound`, and is empty where the bound is only 0. `file` and `line`
    say where that proof was read, which nothing can check. An infeasible instance has no `cost`.
    """

    name: str
    hash: str
    cost: int | None
    bound: int
    found_by: str
    proved_by: str
    sequence: tuple[int, ...]
    start: tuple[int, ...]
    file: str = field(default="", compare=False)
    line: int = field(default=0, compare=False)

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

    @classmethod
    def infeasible(cls, instance: Instance, method: str) -> Self:
        """The record of an instance that `method` proved to have no schedule."""
        return cls(instance.name, instance.content_hash, None, 0, "", method, (), ())

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}" if self.file else ""

    @property
    def proven(self) -> bool:
        return self.cost in (None, self.bound)

    @property
    def status(self) -> str:
        return "infeasible" if self.cost is None else "optimal" if self.proven else "feasible"

    def improved_by(self, other: "Record") -> "Record":
        """The lower cost and the higher bound of two records of one instance. A tie keeps this one's."""
        if self.cost is None and other.cost is None:
            return self
        finder = min(self, other, key=lambda record: (record.cost is None, record.cost))
        prover = max(self, other, key=lambda record: (record.cost is None, record.bound))
        if prover.cost is None or (finder.cost or 0) < prover.bound:
            claim = (
                "yet it was proven infeasible"
                if prover.cost is None
                else f"below the bound {prover.bound} proven"
            )
            raise SolverError(
                f"{self.name}: {finder.found_by} found a valid schedule of cost {finder.cost}, {claim} "
                f"by {prover.proved_by}; that proof is wrong"
                + (f", so remove the record at {prover.place}" if prover.place else "")
            )
        proof = {key: getattr(prover, key) for key in ("bound", "proved_by", "file", "line")}
        return replace(finder, name=self.name, **proof)


def render(records: Iterable[Record]) -> str:
    """The text of a file, sorted by name so that a change touches only its own lines."""
    records = sorted(records, key=_natural_order)
    versions = (2 if record.cost is None else 1 if record.sequence else 3 for record in records)
    blocks = [f"{SIGNATURE} {max(versions, default=1)}\n"]
    for record in records:
        blocks.append("".join(f"{key:9} {_show(getattr(record, key))}\n" for key in _KEYS))
    return "\n".join(blocks)


def parse(text: str, path: object) -> list[Record]:
    """The records of a file's text. Their schedules are not checked here, as that needs the instances.

    The text may be several files in a row, or hold the two sides of git's conflicts.
    """
    lines = [(number, line.lstrip("\ufeff").strip()) for number, line in enumerate(text.split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line and not line.startswith("#")]
    records = (_record(block, path) for side in _sides(lines) for block in _blocks(side, path))
    return list(dict.fromkeys(records))


def _sides(lines: Lines) -> list[Lines]:
    """The file with our side of each conflict, and with theirs, as a conflict can start inside a record."""
    marks = "".join(line[0] if _MARKER.match(line) else "." for _, line in lines)
    ours: Lines = []
    theirs: Lines = []
    end = 0
    for conflict in re.finditer(r"<(\.*)(?:\|\.*)?=(\.*)>", marks):
        for group, side in enumerate((ours, theirs), 1):
            side += lines[end : conflict.start()] + lines[slice(*conflict.span(group))]
        end = conflict.end()
    return [ours + lines[end:], theirs + lines[end:]] if end else [lines]


def _natural_order(record: Record) -> tuple[str, str]:
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(12), _show(record.name)), record.hash


def _show(value: object) -> str:
    text = " ".join(map(str, value)) if isinstance(value, tuple) else str(value)
    text = "" if value is None else text
    return " ".join("".join(char if char.isprintable() else " " for char in text).split()) or "-"


def _check_signature(number: int, line: str, path: object) -> None:
    match = re.fullmatch(rf"{SIGNATURE} ([1-9][0-9]{{0,8}})", " ".join(line.split()))
    if not match:
        raise InputError(
            f"{path}, line {number}: not a best-known-solution file, which starts with "
            f"'{SIGNATURE} 1'; name another file, or make one with bench bks"
        )
    if int(match[1]) > VERSION:
        raise InputError(f"{path}: version {match[1]} is newer than this psumaa reads; upgrade psumaa")


def _damaged(path: object, number: int, cause: str) -> InputError:
    return InputError(f"{path}, line {number}: {cause}; restore the file, or delete this record")


def _blocks(lines: Lines, path: object) -> Iterator[dict[str, tuple[int, str]]]:
    """Each record's line number and value, by key. Between records may stand signatures and git's markers."""
    block: dict[str, tuple[int, str]] = {}
    signed = False
    for number, line in lines:
        key, words = _KEYS[len(block)], line.split(maxsplit=1)
        if not block and _MARKER.match(line):
            continue
        if not signed or (not block and words[0] == "psumaa"):
            _check_signature(number, line, path)
            signed = True
        elif words[0] != key or len(words) < 2:
            raise _damaged(path, number, f"expected '{key}' and its value, found {line[:40]!r}")
        else:
            block[key] = number, words[1]
        if len(block) == len(_KEYS):
            yield block
            block = {}
    if block:
        raise _damaged(path, lines[-1][0], f"the file ends before the record's '{_KEYS[len(block)]}'")


def _record(block: dict[str, tuple[int, str]], path: object) -> Record:
    def require(holds: object, key: str, cause: str) -> None:
        if not holds:
            raise _damaged(path, block[key][0], f"{key} {cause}")

    def numbers(key: str) -> tuple[int, ...]:
        words = [] if text[key] == "-" else text[key].split()
        require(all(map(_NUMBER.fullmatch, words)), key, "holds something that is no whole number from 0")
        return tuple(map(int, words))

    def number(key: str) -> int:
        require(len(numbers(key)) == 1, key, "must be one number")
        return int(text[key])

    def method(key: str) -> str:
        return "" if _show(text[key]) == "-" else _show(text[key])

    text = {key: value for key, (_, value) in block.items()}
    infeasible = text["status"] == "infeasible"
    for key in ("cost", "sequence", "start") if infeasible else ():
        require(text[key] == "-", key, "must be -, as the status is infeasible")
    record = Record(
        name=_show(text["name"]),
        hash=text["hash"].lower(),
        cost=None if infeasible else number("cost"),
        bound=number("bound"),
        found_by="" if infeasible else _show(text["found_by"]),
        proved_by=method("proved_by"),
        sequence=numbers("sequence"),
        start=numbers("start"),
        file=str(path),
        line=block["name"][0],
    )
    require(re.fullmatch(r"[0-9a-f]{64}", record.hash), "hash", "is not 64 hexadecimal digits")
    require(record.bound <= (record.cost or 0), "bound", "is above the cost")
    require(text["status"] == record.status, "status", f"must be {record.status}, by the cost and bound")
    claims = infeasible or record.bound
    require(record.proved_by or not claims, "proved_by", "must name the method that gave the proof")
    require(len(record.start) == len(record.sequence), "start", "must hold one time for each job")
    return record
