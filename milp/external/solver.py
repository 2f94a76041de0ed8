"""What the HiGHS and CP-SAT drivers share: run a solver, and pass on only what can be trusted."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from milp.core.bounds import Bounds
from milp.exact import close_gap
from milp.external import process
from milp.external.task import Plan, Region, Scaled, Task, scale_down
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
    bounds: Bounds,
    region: Region | None,
    warm: bool,
    seed: int,
    workers: int,
    clock: Clock,
) -> Ending:
    """Its sequences are timed and costed again in integers. Its bound counts unless it reports a failure,
    or a valid schedule costs less."""
    instance, bound_before, bound = bounds.instance, bounds.lower, 0
    if clock.expired():
        return Ending(None, _stopped(solver, clock))
    scaled = scale_down(instance)

    def hear(kind: str, value: Any) -> None:
        nonlocal bound
        if kind == "sequence":
            bounds.offer(value)
        else:
            bound = max(bound, scaled.true_cost(value))
        if bounds.incumbent is None or bound <= bounds.upper:
            bounds.raise_lower(min(bound, instance.worst_cost))  # more would deny that there is a schedule

    start = _plan(bounds.incumbent, scaled) if warm and bounds.incumbent else None
    task = Task(scaled, region, start, seed % 2**31, workers)
    status = process.call(solver.module, task, hear, clock)
    hear("bound", 0)
    refuted = bounds.incumbent is not None and bound > bounds.upper

    if status == "infeasible" and bounds.incumbent is None and solver.whole:  # rounding only ever allows more
        bounds.raise_lower(bounds.upper)
        return Ending(bounds.upper, "")
    status = "the status 'Infeasible'" if status == "infeasible" else status
    if refuted or status.startswith("the status"):
        bounds.lower = bound_before
        fault = "a bound above the cost of a valid schedule" if refuted else status
        return Ending(None, f"{solver.name} gave {fault}, so its bound was dropped", bounds.incumbent is None)
    if status == "optimal":
        cause = "its tolerances leave" if scaled.exact else "rounding the large numbers for it leaves"
        return Ending(bound, f"{solver.name} finished, but {cause} a gap", bounds.incumbent is None)
    return Ending(bound, _stopped(solver, clock) if status == process.STOPPED else f"{solver.name} {status}")


def conclude(bounds: Bounds, ending: Ending) -> None:
    """Say why there is no proof. Whether there is a schedule at all is left to `exact`, if the solver cannot
    tell."""
    if ending.undecided:
        bounds.notes.append(ending.cause)
        close_gap(bounds, 0)
    else:
        bounds.notes.append(ending.cause + ("" if bounds.clock.expired() else "; try exact or auto"))


def _stopped(solver: Solver, clock: Clock) -> str:
    why = "the run was interrupted" if clock.interrupted else "the time limit was reached"
    return f"{why} before {solver.name} had a proof"


@contextmanager
def surviving(bounds: Bounds) -> Iterator[None]:
    """If this process runs out of memory, the best so far is the result."""
    try:
        yield
    except MemoryError:
        bounds.notes.append("the memory ran out before there was a proof")


def _plan(schedule: Schedule, scaled: Scaled) -> Plan:
    """Rounding the completion times down to steps keeps a schedule feasible."""
    ends, order = np.full(len(schedule.instance), -1), list(schedule.sequence)
    ends[order] = (schedule.start + schedule.instance.processing_time[order]) // scaled.step
    return Plan(schedule.sequence, ends)
