"""What `exact` asks of each of its means of proof."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from milp.standing import Standing
from psumaa.clock import Clock
from psumaa.instance import Instance


@dataclass(frozen=True)
class Effort:
    """What an engine may spend: time, `room` in bytes, and `workers` threads. `cap` names the memory cap.

    Between batches an engine calls `pause` with the seconds of work that it has done, which gives the
    heuristic its turn. Seconds that are estimated from counts make a run repeatable. An engine that is
    unlikely to have a bound within `patience` seconds should not begin. The heuristic has the other threads
    until the engine calls `claim_workers`.
    """

    clock: Clock
    room: int
    seed: int = 0
    workers: int = 1
    cap: str = "the memory cap"
    pause: Callable[[float], None] = lambda seconds: None
    patience: float = math.inf
    claim_workers: Callable[[], None] = lambda: None


class Engine(Protocol):
    """A module that raises the bound of a standing, and may offer it better schedules."""

    def suits(self, instance: Instance) -> bool:
        """Whether it is worth trying on an instance of this shape."""

    def warm_ups(self, instance: Instance) -> Sequence[Callable[[], object]]:
        """The functions that compile what it needs for this instance."""

    def run(self, standing: Standing, effort: Effort) -> str | None:
        """Work until there is a proof or the clock expires, or else return why it gave up.

        No schedule of cost `standing.cost` need exist. It may raise OutOfTimeError or MemoryError.
        """
