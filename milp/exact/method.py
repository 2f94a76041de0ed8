"""The method `exact`: the network bound and label search, or what is sound where the network does not fit."""

import math
from contextlib import suppress
from dataclasses import dataclass

from heuristics import ils
from milp.exact.enumeration import enumerate_sequences
from milp.incumbents import derived_seed, first_iterations, first_standing, improve, improving_meanwhile
from milp.network import prover as network
from milp.network.graph import OutOfTimeError
from milp.network.grid import Grid
from milp.network.sizing import DEFAULT_MEMORY_GB, coarse_grid, exact_grid, expected_seconds, room_for
from milp.quick_bound import quick_bound
from milp.standing import Standing
from psumaa import methods
from psumaa.clock import Clock, Progress
from psumaa.instance import Instance
from psumaa.result import Result
from psumaa.schedule import Schedule
from psumaa.warmup import WarmUp

_FEW_JOBS = 12  # enumeration takes seconds at most
_PATIENCE_WITH_FEW_JOBS = 2.0  # seconds
_MOST_JOBS_TO_ENUMERATE = 15
_WORK_PER_ITERATION = 4000  # per job: gives `ils` about a sixth of the time


def warm_ups(instance: Instance) -> list[WarmUp]:
    return [*methods.warm_ups_of(ils.solve, instance), _enumerate_one_job, network.prepare]


def _enumerate_one_job() -> None:
    clock = Clock(None)
    enumerate_sequences(Standing(Schedule(Instance([1], [0], [0], [0], [1]), [0]), clock), clock)


@methods.prepared_by(warm_ups)
def solve(
    instance: Instance,
    seed: int = 0,
    time_limit: float | None = None,
    *,
    memory_gb: float = DEFAULT_MEMORY_GB,
    workers: int = 1,
    progress: Progress | None = None,
) -> Result:
    """Prove the optimum. Stopped early, it returns its best schedule and a valid bound."""
    return run(instance, seed, time_limit, memory_gb, workers, progress)


def run(
    instance: Instance,
    seed: int,
    time_limit: float | None,
    memory_gb: float,
    workers: int,
    progress: Progress | None,
    proof_share: float | None = None,
) -> Result:
    """Try to prove, then give `ils` the time that is left.

    With `proof_share`, the proof gets only that share of the time, and no network is built that is
    unlikely to give a bound in it.
    """
    room = room_for(instance, memory_gb)
    with Clock(time_limit) as clock:
        standing = first_standing(instance, seed, clock, progress)
        standing.bound = quick_bound(instance)
        if not standing.proven:
            with improving_meanwhile(standing, seed, workers - 1):
                proof_clock = Clock((proof_share or 1) * clock.remaining())
                patience = math.inf if proof_share is None else proof_clock.remaining()
                _Proof(standing, proof_clock, seed, room, take_turns=workers == 1).attempt(
                    memory_gb, patience
                )
                improve(standing, derived_seed(seed), None)
    return standing.result()


@dataclass
class _Proof:
    standing: Standing
    clock: Clock
    seed: int
    room: int
    take_turns: bool  # with `ils`, as no other thread runs it

    def attempt(self, memory_gb: float, patience: float) -> None:
        """Use the best means that fit the memory and are likely to answer within `patience` seconds."""
        standing, instance = self.standing, self.standing.instance
        if len(instance) <= _FEW_JOBS:
            patience = min(patience, _PATIENCE_WITH_FEW_JOBS)
        cap = f"the memory cap of {memory_gb:g} GB"
        grid = exact_grid(instance, standing.cost, self.room)
        if grid is not None and expected_seconds(grid) <= patience:
            if not self._use_network(grid):
                return
            cause = f"the network outgrew {cap}"
        else:
            cause = f"the network for {len(instance)} jobs with these times "
            cause += f"does not fit {cap}" if grid is None else "needs a longer time limit"
            grid = coarse_grid(instance, standing.cost, self.room)
            if grid is not None and len(instance) > _FEW_JOBS and expected_seconds(grid) <= patience:
                before = standing.bound
                self._use_network(grid)
                if standing.bound != before:
                    cause += f"; the bound is from times rounded to steps of {instance.user_time(grid.step)}"
        if len(instance) <= _MOST_JOBS_TO_ENUMERATE and not standing.proven:
            enumerate_sequences(standing, self.clock)
        standing.notes.append(f"no proof: {cause}")

    def _use_network(self, grid: Grid) -> bool:
        """Returns True if the memory cap ended it."""
        standing, work_at_turn = self.standing, 0
        with suppress(OutOfTimeError):
            prover = network.Prover(standing, grid, self.room, self.clock)
            for _ in prover.rounds():
                work = prover.relaxation.work
                iterations = (work - work_at_turn) // (_WORK_PER_ITERATION * len(standing.instance))
                if (
                    self.take_turns
                    and work > 2 * work_at_turn
                    and iterations > first_iterations(standing.instance)
                ):
                    improve(standing, derived_seed(self.seed, work), iterations)
                    work_at_turn = work
            return prover.cramped
        return False
