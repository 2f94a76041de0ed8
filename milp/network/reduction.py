"""The arcs and time ranges that the network bound leaves for the Gomes Jr. model."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from milp.network.edges import find_edges
from milp.network.graph import OutOfTimeError
from milp.network.prover import Prover, prepare
from milp.network.relaxation import Relaxation
from milp.network.sizing import DEFAULT_MEMORY_GB, exact_grid, room_for
from milp.standing import Standing
from psumaa.clock import Clock
from psumaa.instance import Instance, Ints
from psumaa.schedule import Schedule

__all__ = ["Reduction", "prepare", "reduce"]

Flags = NDArray[np.bool_]
_ENOUGH_ARCS_PER_JOB = 2  # HiGHS solves such a model in a moment


@dataclass(frozen=True)
class Reduction:
    """`schedule`, and at least one optimal schedule, use only what is allowed here.

    `arcs[i, j]` allows job j right after job i; `first` and `last` allow a job at either end; job j ends
    from `earliest[j]` to `latest[j]`. `bound` is a valid lower bound.
    """

    schedule: Schedule
    bound: int
    arcs: Flags
    first: Flags
    last: Flags
    earliest: Ints
    latest: Ints


def reduce(instance: Instance, incumbent: Schedule, clock: Clock) -> Reduction:
    """Prune, keeping ties with the best schedule. Less is pruned if time or memory runs out."""
    n, standing = len(instance), Standing(incumbent, clock)
    arcs = ~np.eye(n + 1, dtype=np.bool_)  # row n is the start, and column n the end
    earliest, latest = instance.processing_time.copy(), np.full(n, instance.horizon)
    room = room_for(instance, DEFAULT_MEMORY_GB)
    if (grid := exact_grid(instance, standing.cost, room)) is not None:
        with suppress(OutOfTimeError):
            prover = Prover(standing, grid, room, clock, keep_ties=True)
            for _ in prover.rounds():
                arcs, earliest, latest = _left_in(prover.relaxation) or (arcs, earliest, latest)
                only_ties_left = standing.proven and (standing.cost == 0 or prover.over_budget)
                if only_ties_left or arcs[:n, :n].sum() <= _ENOUGH_ARCS_PER_JOB * n:
                    break

    # The exchange rule may have dropped the incumbent in favour of an equal schedule.
    schedule = standing.schedule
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
    return arcs, earliest * relaxation.grid.step, latest * relaxation.grid.step
