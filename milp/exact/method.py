"""The method `exact`: a first schedule, then each engine that suits the instance, until one has a proof."""

from dataclasses import replace

from milp import incumbents
from milp.branching import engine as branching
from milp.causes import refute
from milp.engine import Effort, Engine
from milp.exact import enumeration
from milp.incumbents import Heuristic, improving_meanwhile
from milp.labels import engine as labels
from milp.network import engine as network
from milp.network.graph import OutOfTimeError
from milp.network.grid import common_step
from milp.network.sizing import DEFAULT_MEMORY_GB, room_for
from milp.quick_bound import quick_bound
from milp.standing import Standing
from psumaa.clock import Clock, Progress
from psumaa.instance import Instance
from psumaa.methods import prepared_by
from psumaa.result import Result
from psumaa.schedule import Schedule
from psumaa.warmup import WarmUp

ENGINES: tuple[Engine, ...] = (labels, branching, network, enumeration)

_TRIVIAL_JOBS = 9  # enumeration takes milliseconds, and needs no first schedule
_FEW_JOBS = 12  # enumeration takes seconds at most, which the network may pass if times are fine
_FINE_STEPS = 100_000
_JOBS_FOR_LABELS = 25  # the label search needs no clock, so it may prove these where the network gives up


def engines_for(instance: Instance) -> list[Engine]:
    """In the order in which they are tried. One takes over when the one before gives up."""
    size = len(instance)
    if size <= _TRIVIAL_JOBS or (
        size <= _FEW_JOBS and instance.horizon > _FINE_STEPS * common_step(instance)
    ):
        return [enumeration]
    engines = [engine for engine in ENGINES if engine.suits(instance)]
    if labels not in engines and (
        size <= _JOBS_FOR_LABELS or (instance.extensions and size <= labels.MOST_JOBS)
    ):
        engines.insert(engines.index(network) + 1, labels)
    return engines


def warm_ups(instance: Instance) -> list[WarmUp]:
    heuristic = incumbents.warm_ups(instance) if len(instance) > _TRIVIAL_JOBS else []
    return [*heuristic, *engines_for(instance)[0].warm_ups(instance)]


@prepared_by(warm_ups)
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
    effort = Effort(
        clock, room_for(instance, memory_gb), seed, workers, f"the memory cap of {memory_gb:g} GB"
    )
    heuristic = Heuristic(standing, seed)
    standing.bound = standing.bound or 0
    refute(standing)
    if len(instance) > _TRIVIAL_JOBS:
        heuristic.begin()
        standing.raise_bound(min(quick_bound(instance), standing.cost))
        if workers == 1:
            effort = replace(effort, pause=heuristic.take_turn)
        if favour_schedule:
            seconds = clock.remaining() * (0.75 if workers == 1 and not labels.suits(instance) else 1)
            effort = replace(effort, clock=Clock(seconds), patience=seconds)
    with improving_meanwhile(standing, seed, workers - 1 if len(instance) > _TRIVIAL_JOBS else 0):
        causes = _prove(standing, effort)
        heuristic.finish()
    if not standing.proven:
        standing.notes.append(f"no proof: {'; '.join(causes)}")


def _prove(standing: Standing, effort: Effort) -> list[str]:
    """Returns why the engines stopped."""
    causes = []
    for engine in engines_for(standing.instance):
        if standing.proven or effort.clock.expired():
            break
        try:
            causes.append(engine.run(standing, effort))
        except OutOfTimeError:
            break
        except MemoryError:
            causes.append("the memory ran out")
    if effort.clock.expired():
        causes.append("the run was interrupted" if effort.clock.interrupted else "the time limit was reached")
    return [cause for cause in dict.fromkeys(causes) if cause]
