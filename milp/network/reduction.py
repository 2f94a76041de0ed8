"""The arcs and time ranges that the network bound leaves for the Gomes Jr. model."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from milp.network.edges import find_edges
from milp.network.empty_time import real_times
from milp.network.engine import warm_ups
from milp.network.graph import OutOfTimeError
from milp.network.prover import Prover
from milp.network.relaxation import Relaxation
from milp.network.sizing import DEFAULT_MEMORY_GB, first_grid, memory_limit
from milp.standing import Standing
from psumaa.clock import Clock
from psumaa.instance import Flags, Instance, Ints
from psumaa.schedule import Schedule

__all__ = ["Reduction", "reduce", "warm_ups"]

_ENOUGH_ARCS_PER_JOB = 2  # HiGHS solves such a model in a moment


@dataclass(frozen=True)
class Reduction:
    """`schedule`, and at least one optimal schedule, use only what is allowed here.

    `arcs[i, j]` allows job j right after job i; `first` and `last` allow a job at either end; job j ends
    from `earliest[j]` to `latest[j]`. `bound` is a valid lower bound; above the instance's `worst_cost`,
    it says that there is no schedule.
    """

    schedule: Schedule | None
    bound: int
    arcs: Flags
    first: Flags
    last: Flags
    earliest: Ints
    latest: Ints


def reduce(instance: Instance, incumbent: Schedule | None, clock: Clock) -> Reduction:
    """Prune, keeping ties with the best schedule. Less is pruned if time or memory runs out."""
    n, standing = len(instance), Standing(incumbent or instance, clock)
    arcs = ~np.eye(n + 1, dtype=np.bool_)  # row n is the start, and column n the end
    arcs[:n, :n] &= ~instance.forbidden
    earliest = instance.release_date + instance.processing_time
    latest = np.minimum(instance.deadline, instance.horizon)
    room, _ = memory_limit(instance, DEFAULT_MEMORY_GB)
    if (grid := first_grid(instance, standing.cost, room)) is not None:
        with suppress(OutOfTimeError, MemoryError):
            prover = Prover(standing, grid, room, clock, keep_ties=True)
            for _ in prover.rounds():
                if (left := _left_in(prover.relaxation)) is not None:
                    arcs, earliest, latest = (
                        left[0],
                        np.maximum(earliest, left[1]),
                        np.minimum(latest, left[2]),
                    )
                only_ties_left = standing.proven and (standing.cost == 0 or prover.over_budget)
                if only_ties_left or arcs[:n, :n].sum() <= _ENOUGH_ARCS_PER_JOB * n:
                    break

    # The exchange rule may have dropped the incumbent in favour of an equal schedule.
    if (schedule := standing.best) is not None:
        order = np.array(schedule.sequence)
        ends = np.array(schedule.start) + instance.processing_time[order]
        arcs[np.append(n, order), np.append(order, n)] = True
        earliest[order], latest[order] = np.minimum(earliest[order], ends), np.maximum(latest[order], ends)
    return Reduction(schedule, standing.bound or 0, arcs[:n, :n], arcs[n, :n], arcs[:n, n], earliest, latest)


def _left_in(relaxation: Relaxation) -> tuple[Flags, Ints, Ints] | None:
    if (found := find_edges(relaxation, relaxation.spare_bytes // 2)) is None:
        return None
    n, states, edges = len(relaxation.instance), relaxation.network.states, found.edges
    arcs = np.zeros((n + 1, n + 1), np.bool_)
    arcs[np.repeat(states["job"], np.diff(found.start)), edges["job"]] = True
    arcs[states["job"][states["final"] > 0], n] = True
    earliest, latest = relaxation.grid.latest.copy(), np.zeros(n, np.int64)
    np.minimum.at(earliest, edges["job"], edges["first"].astype(np.int64))
    np.maximum.at(latest, edges["job"], edges["last"].astype(np.int64))
    grid = relaxation.grid
    earliest, latest = earliest * grid.step, latest * grid.step + (0 if grid.exact else grid.step - 1)
    return arcs, real_times(grid.cuts, earliest), real_times(grid.cuts, latest)
