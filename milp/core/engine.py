"""What `exact` asks of each of its means of proof, and what it allows them."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from numbers import Real

from milp.core.bounds import Bounds
from psumaa import machine
from psumaa.clock import Clock
from psumaa.errors import InputError
from psumaa.instance import Instance
from psumaa.model import unhandled_rules
from psumaa.warmup import WarmUp

DEFAULT_MEMORY_GB = 2.0
SECONDS_PER_WORK = 3e-9  # work is counted, not timed, so that a run repeats
_INTERPRETER_BYTES = 0.35e9  # Python with numpy, numba and the compiled kernels


class OutOfTimeError(Exception):
    """The clock ran out between two batches of work."""


class OutOfRoomError(Exception):
    """The next step would pass the memory cap. Nothing was changed."""


@dataclass(frozen=True)
class Effort:
    """What an engine may spend: time, `room` in bytes, and `workers` threads. `cap` names the memory cap.

    Between batches an engine calls `pause` with the work that it has done, which gives the heuristic its
    turn. An engine that is unlikely to have a bound within `patience` seconds should not begin. The
    heuristic has the other threads until the engine calls `claim_workers`.
    """

    clock: Clock
    room: int
    seed: int = 0
    workers: int = 1
    cap: str = "the memory cap"
    pause: Callable[[float], None] = lambda work: None
    patience: float = math.inf
    claim_workers: Callable[[], None] = lambda: None


@dataclass(frozen=True)
class Engine:
    """`run` raises the lower bound, and may offer better schedules, until there is a proof; or it returns why
    it gave up. It may raise OutOfTimeError or MemoryError. No schedule need exist at the upper bound.

    It is sound under the model's `rules` that it lists, and worth trying where it `suits`. `warm_ups` lists
    the functions that compile what it needs.
    """

    run: Callable[[Bounds, Effort], str | None]
    rules: Collection[str]
    suits: Callable[[Instance], bool] = lambda instance: True
    warm_ups: Callable[[Instance], Sequence[WarmUp]] = lambda instance: ()

    def takes(self, instance: Instance) -> bool:
        return not unhandled_rules(instance, self.rules) and self.suits(instance)


def watch(clock: Clock) -> None:
    if clock.expired():
        raise OutOfTimeError


def memory_limit(instance: Instance, memory_gb: float) -> tuple[int, str]:
    """The bytes that a proof may use, so that the whole process stays under the cap and the free memory,
    and which of the two binds, in words."""
    if isinstance(memory_gb, bool) or not isinstance(memory_gb, Real) or not 0 < memory_gb < math.inf:
        raise InputError(f"the memory cap is {memory_gb!r}; give a number of gigabytes above 0")
    spare = max(memory_gb * 1e9 - _INTERPRETER_BYTES, memory_gb * 1e8)
    words = f"the memory cap of {memory_gb:g} GB"
    if (free := machine.free_memory()) < spare:
        spare, words = free, f"the {free / 1e9:.2g} GB of memory that this process can still take"
    return int(0.85 * spare) - 8 * instance.setup.nbytes, words
