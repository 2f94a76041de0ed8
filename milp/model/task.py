"""What a solver's process is given."""

from typing import NamedTuple

from milp.model.scaling import Scaled
from psumaa.instance import Flags, Instance, Ints


class Region(NamedTuple):
    """The arcs (i, j) that a model may use, dummies included, and each job's range of completion times."""

    arcs: Flags
    earliest: Ints
    latest: Ints


class Plan(NamedTuple):
    """Job indices in order, and each job's completion time in steps."""

    sequence: tuple[int, ...]
    ends: Ints


class Task(NamedTuple):
    scaled: Scaled
    region: Region | None
    start: Plan | None
    seed: int
    workers: int


def count_arcs(instance: Instance, region: Region | None) -> int:
    if region is not None:
        return int(region.arcs.sum())
    return len(instance) ** 2 + len(instance) + 1 - int(instance.forbidden.sum())
