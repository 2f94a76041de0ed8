"""The engine for few families with long changeovers: bound by easier instances, then prove by branching."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from milp.branching.families import Families, find_families
from milp.branching.problem import make_problem
from milp.branching.simplify import simplified
from milp.branching.tree import Tree, most_workers
from milp.engine import Effort
from milp.network import engine as network
from milp.network.graph import OutOfTimeError
from milp.network.grid import common_step
from milp.standing import Standing
from psumaa.clock import Clock
from psumaa.errors import InputError
from psumaa.instance import Instance
from psumaa.schedule import Schedule
from psumaa.warmup import WarmUp

_MOST_JOBS = 150
_LONG = 1.0  # a changeover is long from this many mean processing times
_PATIENCE = 0.15  # the network goes first, until its seconds of work times its relative gap pass this
_STEPS_PER_JOB = 8  # on the coarsest clock
_EASIER_SHARE = 0.5  # of the time, at most, where a proof can follow


class _StalledError(Exception):
    """The network is unlikely to close its gap soon."""


def suits(instance: Instance) -> bool:
    """Whether the jobs fall into a few families, with long changeovers between them."""
    if len(instance) > _MOST_JOBS:
        return False
    return find_families(instance).changeover >= _LONG * float(instance.processing_time.mean())


def warm_ups(instance: Instance) -> list[WarmUp]:
    """Only the network is sure to run."""
    return network.warm_ups(instance)


def run(standing: Standing, effort: Effort) -> str | None:
    """Work until there is a proof, or return why there is none. Raises OutOfTimeError or MemoryError."""

    def pause(seconds: float) -> None:
        effort.pause(seconds)
        if seconds * (standing.cost - (standing.bound or 0)) > _PATIENCE * standing.cost:
            raise _StalledError

    with suppress(_StalledError, MemoryError):
        network.run(standing, replace(effort, pause=pause))
    return None if standing.proven else branch(standing, effort)


def branch(standing: Standing, effort: Effort) -> str | None:
    """As `run`, without a try of the network first."""
    effort.claim_workers()
    instance = standing.instance
    stages = _Stages(standing, find_families(instance), effort)
    fits = most_workers(make_problem(instance, standing.cost - 1), effort.room) > 0
    clock = Clock(_EASIER_SHARE * effort.clock.remaining()) if fits else effort.clock
    with suppress(OutOfTimeError, MemoryError):
        for easier in _easier_instances(instance, stages.families, 4 if fits else 1):
            if not stages.solve(easier, clock) or fits:
                break
    if standing.proven or effort.clock.expired() or stages.solve(instance, effort.clock):
        return None
    return f"the network for branching on {len(instance)} jobs with these times is too large for {effort.cap}"


def _easier_instances(instance: Instance, families: Families, detail: int) -> Iterator[Instance]:
    """On ever finer clocks, from `detail` times the coarsest, as long as they are much easier."""
    lengths, finest = instance.processing_time, common_step(instance)
    step = min(int(lengths.min()), int(lengths.mean()) // (detail * _STEPS_PER_JOB))
    with suppress(InputError):  # a rate times the step is past the limits
        while step >= max(2, detail) * finest:
            yield simplified(instance, families, step)
            step //= 2
    if len(np.unique(make_problem(instance, 0).twin)) > 2 * families.number:
        yield simplified(instance, families, 1)


@dataclass
class _Stages:
    standing: Standing
    families: Families
    effort: Effort
    seconds: float = 0.0

    def solve(self, instance: Instance, clock: Clock) -> bool:
        """Solve the standing's instance or an easier one. False if it does not fit."""
        outer = standing = self.standing
        if instance is not outer.instance:
            standing = Standing(
                instance if outer.best is None else Schedule(instance, outer.best.sequence), clock
            )
        if standing.proven or outer.proven:
            return True
        problem, before = make_problem(instance, max(0, standing.cost - 1)), self.seconds
        if not most_workers(problem, self.effort.room):
            return False

        def pause() -> None:
            self.seconds = before + tree.seconds
            self.effort.pause(self.seconds)

        effort = replace(self.effort, clock=clock)
        tree = Tree(
            standing, problem, self.families, effort, lambda bound: outer.raise_bound(min(bound, outer.cost))
        )
        try:
            tree.grow(pause)
        finally:
            if standing is not outer and standing.best is not None:
                outer.offer(standing.best.sequence)
        return True
