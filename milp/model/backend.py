"""What the HiGHS and CP-SAT drivers share: run a solver, and pass on only what can be trusted."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from milp.exact.method import close_gap
from milp.model import process
from milp.model.scaling import Scaled, scale_down
from milp.model.task import Plan, Region, Task
from milp.standing import Standing
from psumaa.clock import Clock
from psumaa.schedule import Schedule

HEURISTIC = ", so this is a heuristic schedule"


class Solver(NamedTuple):
    """`module.search(report, task, seconds)` reports each "sequence" and "bound", and returns how it ended:
    "optimal", "infeasible", "stopped", or "the status ...". A `whole` solver reasons in integers alone."""

    name: str
    module: str
    whole: bool


class Ending(NamedTuple):
    """The solver's own bound, None if it was dropped, and why that is no proof.

    It is `undecided` if the solver is done, and has left neither a schedule nor a proof that there is none.
    """

    bound: int | None
    cause: str
    undecided: bool = False


def run_solver(
    solver: Solver,
    standing: Standing,
    region: Region | None,
    warm: bool,
    seed: int,
    workers: int,
    clock: Clock,
) -> Ending:
    """Its sequences are timed and costed again in integers. Its bound counts unless it reports a failure,
    or a valid schedule costs less."""
    instance, bound_before, bound = standing.instance, standing.bound, 0
    if clock.expired():
        return Ending(None, _stopped(solver, clock))
    scaled = scale_down(instance)

    def hear(kind: str, value: Any) -> None:
        nonlocal bound
        if kind == "sequence":
            standing.offer(value)
        else:
            bound = max(bound, scaled.true_cost(value))
        if standing.best is None or bound <= standing.cost:
            standing.raise_bound(min(bound, instance.worst_cost))  # more would deny that there is a schedule

    start = _plan(standing.best, scaled) if warm and standing.best else None
    task = Task(scaled, region, start, seed % 2**31, workers)
    status = process.call(solver.module, task, hear, clock)
    hear("bound", 0)
    refuted = standing.best is not None and bound > standing.cost

    if status == "infeasible" and standing.best is None and solver.whole:  # rounding only ever allows more
        standing.raise_bound(standing.cost)
        return Ending(standing.cost, "")
    status = "the status 'Infeasible'" if status == "infeasible" else status
    if refuted or status.startswith("the status"):
        standing.bound = bound_before
        fault = "a bound above the cost of a valid schedule" if refuted else status
        return Ending(None, f"{solver.name} gave {fault}, so its bound was dropped", standing.best is None)
    if status == "optimal":
        cause = "its tolerances leave" if scaled.exact else "rounding the large numbers for it leaves"
        return Ending(bound, f"{solver.name} finished, but {cause} a gap", standing.best is None)
    return Ending(bound, _stopped(solver, clock) if status == process.STOPPED else f"{solver.name} {status}")


def conclude(standing: Standing, ending: Ending) -> None:
    """Say why there is no proof. Whether there is a schedule at all is left to `exact`, if the solver cannot
    tell."""
    if ending.undecided:
        standing.notes.append(ending.cause)
        close_gap(standing, 0)
    else:
        standing.notes.append(ending.cause + ("" if standing.clock.expired() else "; try exact or auto"))


def _stopped(solver: Solver, clock: Clock) -> str:
    why = "the run was interrupted" if clock.interrupted else "the time limit was reached"
    return f"{why} before {solver.name} had a proof"


@contextmanager
def surviving(standing: Standing) -> Iterator[None]:
    """If this process runs out of memory, the standing is the result."""
    try:
        yield
    except MemoryError:
        standing.notes.append("the memory ran out before there was a proof")


def _plan(schedule: Schedule, scaled: Scaled) -> Plan:
    """Rounding the completion times down to steps keeps a schedule feasible."""
    starts = np.array(schedule.start)[np.argsort(schedule.sequence)]
    return Plan(schedule.sequence, (starts + schedule.instance.processing_time) // scaled.step)
