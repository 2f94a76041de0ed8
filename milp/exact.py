"""The methods `exact` and `auto`: a first schedule, then each engine in turn, until one has a proof."""

from contextlib import suppress
from dataclasses import replace

from milp.core import heuristic as ils
from milp.core.bounds import Bounds
from milp.core.engine import DEFAULT_MEMORY_GB, Effort, Engine, OutOfTimeError, memory_limit
from milp.core.heuristic import Heuristic, SharedClock, derived_seed, improving_meanwhile
from milp.engines import enumeration, many_jobs, position_indexed, time_indexed, time_prices
from milp.engines.infeasibility import refute
from psumaa.clock import Clock, Progress
from psumaa.instance import Instance
from psumaa.methods import built_in
from psumaa.result import Result
from psumaa.schedule import Schedule
from psumaa.warmup import WarmUp

# In the order in which they are tried. One takes over when the one before gives up.
ENGINES = (
    enumeration.ENGINE,
    time_prices.ENGINE,
    position_indexed.HEAD_START,
    many_jobs.ENGINE,
    time_indexed.ENGINE,
    position_indexed.ENGINE,
    many_jobs.LAST_RESORT,
    time_prices.LAST_RESORT,
)
RULES = position_indexed.ENGINE.rules  # that engine takes any times

_AUTO_SECONDS = 60.0
_PROOF_SHARE_ON_ONE_CORE = 0.75  # of the time left, in `auto`


def _is_trivial(instance: Instance) -> bool:
    """Whether the first engine needs no schedule to start from."""
    return len(instance) <= enumeration.TRIVIAL_JOBS and enumeration.ENGINE.takes(instance)


def warm_ups(instance: Instance) -> list[WarmUp]:
    first = next(
        filter(None, (engine.warm_ups(instance) for engine in ENGINES if engine.takes(instance))), ()
    )
    prices = [time_prices.warm_up] if time_prices.ENGINE.takes(instance) else []
    return [*([] if _is_trivial(instance) else ils.warm_ups(instance)), *first, *prices]


@built_in("exact", RULES, warm_ups)
def solve_exact(
    instance: Instance,
    seed: int = 0,
    time_limit: float | None = None,
    *,
    memory_gb: float = DEFAULT_MEMORY_GB,
    workers: int = 1,
    progress: Progress | None = None,
    initial: Schedule | None = None,
) -> Result:
    """Prove the optimum. Stopped early, it returns its best schedule and a valid bound."""
    with Clock(time_limit) as clock:
        bounds = Bounds(initial or instance, clock, progress)
        close_gap(bounds, seed, memory_gb, workers)
    return bounds.result()


@built_in("auto", RULES, warm_ups)
def solve_auto(
    instance: Instance,
    seed: int = 0,
    time_limit: float | None = None,
    *,
    memory_gb: float = DEFAULT_MEMORY_GB,
    workers: int = 1,
    progress: Progress | None = None,
    initial: Schedule | None = None,
) -> Result:
    """As `exact`, but a proof that is out of reach never takes the heuristic's time."""
    with Clock(time_limit or _AUTO_SECONDS) as clock:
        bounds = Bounds(initial or instance, clock, progress)
        close_gap(bounds, seed, memory_gb, workers, favour_schedule=True)
    return bounds.result()


def close_gap(
    bounds: Bounds,
    seed: int,
    memory_gb: float = DEFAULT_MEMORY_GB,
    workers: int = 1,
    favour_schedule: bool = False,
) -> None:
    """Try to prove, then give `ils` the time that is left. Without a proof, the notes say why."""
    instance, clock = bounds.instance, bounds.clock
    (room, cap), heuristic = memory_limit(instance, memory_gb), Heuristic(bounds, seed)
    effort = Effort(clock, room, seed, workers, cap)
    bounds.lower = bounds.lower or 0
    refute(bounds)
    if _is_trivial(instance) and not bounds.proven:
        with suppress(OutOfTimeError):
            enumeration.run(bounds, effort)
    if bounds.proven:
        return
    heuristic.begin()
    # The first search goes on with all that it has learned: on a spare thread, or else in turns.
    others = [Heuristic(bounds, derived_seed(seed, thread)) for thread in range(1, workers)]
    *spare, own = heuristic, *others
    if favour_schedule:
        seconds = clock.remaining() * (1 if spare else _PROOF_SHARE_ON_ONE_CORE)
        effort = replace(
            effort, clock=Clock(seconds) if spare else SharedClock(seconds, own), patience=seconds
        )
    causes: list[str | None] = []
    for engine in ENGINES:
        if not (bounds.proven or effort.clock.expired()) and engine.takes(instance):
            causes.append(_try(engine, own, spare, effort))
    if bounds.proven:
        return
    if effort.clock.expired() or not any(causes):
        causes.append("the run was interrupted" if clock.interrupted else "the time limit was reached")
    with suppress(MemoryError), improving_meanwhile(spare):
        own.finish()
    bounds.notes.append(f"no proof: {'; '.join(filter(None, dict.fromkeys(causes)))}")


def _try(engine: Engine, own: Heuristic, spare: list[Heuristic], effort: Effort) -> str | None:
    """Run an engine, with `ils` on the threads that it leaves, or else in turns. Returns why it gave up."""
    in_turns = not spare

    def claim_workers() -> None:
        nonlocal in_turns
        in_turns = True
        stop()

    def pause(work: float) -> None:
        own.take_turn(work, skip=not in_turns)

    with improving_meanwhile(spare) as stop:
        try:
            return engine.run(own.bounds, replace(effort, pause=pause, claim_workers=claim_workers))
        except OutOfTimeError:
            return None
        except MemoryError:
            return "the memory ran out"
