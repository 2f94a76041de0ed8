"""The method `exact`: a first schedule, then each engine that suits the instance, until one has a proof."""

from contextlib import suppress
from dataclasses import replace

from milp import incumbents
from milp.branching import engine as branching
from milp.causes import refute
from milp.engine import Effort, Engine
from milp.exact import enumeration
from milp.incumbents import Heuristic, derived_seed, improving_meanwhile
from milp.labels import engine as labels
from milp.labels import head_start
from milp.large import engine as large
from milp.network import engine as network
from milp.network.graph import OutOfTimeError
from milp.network.grid import common_step
from milp.network.sizing import DEFAULT_MEMORY_GB, memory_limit
from milp.quick_bound import quick_bound
from milp.standing import Standing
from psumaa.clock import Clock, Progress
from psumaa.instance import Instance
from psumaa.methods import built_in
from psumaa.model import HARD_WINDOWS, PAIR_RULES
from psumaa.result import Result
from psumaa.schedule import Schedule
from psumaa.warmup import WarmUp

ENGINES: tuple[Engine, ...] = (head_start, branching, large, network, enumeration)

_TRIVIAL_JOBS = 9  # enumeration takes milliseconds, and needs no first schedule
_FEW_JOBS = 12  # enumeration takes seconds at most, which the network may pass if times are fine
_FINE_STEPS = 100_000
_PROOF_SHARE_ON_ONE_CORE, _BOUND_SHARE_ON_ONE_CORE = 0.75, 0.3  # of the time left, in `auto`
_JOBS_FOR_LABELS = 25  # the label search needs no clock, so it may prove these where the network gives up


def engines_for(instance: Instance) -> list[Engine]:
    """In the order in which they are tried. One takes over when the one before gives up."""
    size = len(instance)
    if size <= _TRIVIAL_JOBS or (
        size <= _FEW_JOBS and instance.horizon > _FINE_STEPS * common_step(instance)
    ):
        return [enumeration]
    engines = [engine for engine in ENGINES if engine.suits(instance)]
    if size > _JOBS_FOR_LABELS and large not in engines:
        engines.append(large)
    if size <= (labels.MOST_JOBS if instance.extensions else _JOBS_FOR_LABELS):
        engines.insert(engines.index(network) + 1, labels)
    return engines


def warm_ups(instance: Instance) -> list[WarmUp]:
    heuristic = incumbents.warm_ups(instance) if len(instance) > _TRIVIAL_JOBS else []
    return [*heuristic, *engines_for(instance)[0].warm_ups(instance)]


@built_in("exact", HARD_WINDOWS | PAIR_RULES, warm_ups)
def solve(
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
        standing = Standing(initial or instance, clock, progress)
        close_gap(standing, seed, memory_gb, workers)
    return standing.result()


def close_gap(
    standing: Standing,
    seed: int,
    memory_gb: float = DEFAULT_MEMORY_GB,
    workers: int = 1,
    favour_schedule: bool = False,
) -> None:
    """Try to prove, then give `ils` the time that is left. Without a proof, the standing's notes say why.

    With `favour_schedule`, a proof that is out of reach never takes the heuristic's time.
    """
    instance, clock = standing.instance, standing.clock
    (room, cap), heuristic = memory_limit(instance, memory_gb), Heuristic(standing, seed)
    effort = Effort(clock, room, seed, workers, cap)
    standing.bound = standing.bound or 0
    refute(standing)
    if len(instance) <= _TRIVIAL_JOBS:
        enumeration.run(standing, effort)
    if standing.proven:
        return
    heuristic.begin()
    standing.raise_bound(min(quick_bound(instance), standing.cost))
    if favour_schedule:
        seconds = clock.remaining() * (_PROOF_SHARE_ON_ONE_CORE if workers == 1 else 1)
        effort = replace(effort, clock=Clock(seconds), patience=seconds)
    causes: list[str | None] = []
    for engine in engines_for(instance):
        if standing.proven or effort.clock.expired():
            break
        allowed = effort
        if engine is large and favour_schedule and workers == 1:  # it seldom finds a schedule
            allowed = replace(effort, clock=Clock(_BOUND_SHARE_ON_ONE_CORE * effort.clock.remaining()))
        causes.append(_try(engine, heuristic, allowed))
    if standing.proven:
        return
    if effort.clock.expired() or not any(causes):
        causes.append("the run was interrupted" if clock.interrupted else "the time limit was reached")
    with suppress(MemoryError), improving_meanwhile(standing, derived_seed(seed), workers - 1):
        heuristic.finish()
    standing.notes.append(f"no proof: {'; '.join(filter(None, dict.fromkeys(causes)))}")


def _try(engine: Engine, heuristic: Heuristic, effort: Effort) -> str | None:
    """Run an engine, with `ils` on the threads that it leaves, or else in turns. Returns why it gave up."""
    standing, spare = heuristic.standing, effort.workers - 1

    def claim_workers() -> None:
        nonlocal spare
        spare = 0
        stop()

    def pause(seconds: float) -> None:
        heuristic.take_turn(seconds, skip=spare > 0)

    with improving_meanwhile(standing, effort.seed, spare) as stop:
        try:
            return engine.run(standing, replace(effort, pause=pause, claim_workers=claim_workers))
        except OutOfTimeError:
            return None
        except MemoryError:
            return "the memory ran out"
