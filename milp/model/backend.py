"""What the HiGHS and CP-SAT drivers share: run a solver on a thread, heed the clock, check what it says."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from queue import SimpleQueue

import numpy as np

from milp.model.scaling import Scaled
from milp.standing import Standing
from psumaa.clock import Clock
from psumaa.instance import Ints
from psumaa.schedule import Schedule

NOT_BUILT = "the run ended before the model was built, so this is a heuristic schedule"
_POLL, _GRACE = 0.02, 0.25  # seconds


def scaled_ends(schedule: Schedule, scaled: Scaled) -> Ints:
    """Each job's completion time, rounded down to steps, which keeps the schedule feasible."""
    starts = np.array(schedule.start)[np.argsort(schedule.sequence)]
    return (starts + schedule.instance.processing_time) // scaled.step


class Findings:
    """What a solver has found, in scaled units. Its thread writes, and the caller's thread reads."""

    def __init__(self) -> None:
        self.sequences: SimpleQueue[Ints] = SimpleQueue()
        self.bound = 0
        self.finished = False
        self.failure: str | None = None


def supervise(
    solver: str,
    search: Callable[[], None],
    stop: Callable[[], object],
    findings: Findings,
    scaled: Scaled,
    standing: Standing,
    clock: Clock,
) -> None:
    """Run `search` until it ends or the clock expires, and pass on to `standing` what can be trusted.

    A solver that is slow to stop is left to wind down on its thread. Its sequences are timed and costed
    again in integers. Its bound is dropped if it reports a failure, or a valid schedule costs less.
    """
    bound_before = standing.bound

    def collect() -> None:
        while not findings.sequences.empty():
            standing.offer(findings.sequences.get())
        if scaled.true_cost(findings.bound) > standing.cost:
            findings.failure = "a bound above the cost of a valid schedule"
        if findings.failure is None:
            standing.raise_bound(scaled.true_cost(findings.bound))

    pool = ThreadPoolExecutor(1)
    running = pool.submit(search)
    try:
        while wait([running], _POLL).not_done and not clock.expired():
            collect()
    finally:
        stop()
        pool.shutdown(wait=False)
    if wait([running], _GRACE).done:
        running.result()
    collect()

    if findings.failure is not None:
        standing.bound = bound_before
        standing.notes.append(f"{solver} gave {findings.failure}, so its bound was dropped; try exact")
    elif findings.finished:
        cause = "its tolerances leave" if scaled.exact else "rounding the large numbers for it leaves"
        standing.notes.append(f"{solver} finished, but {cause} a gap; try exact")
    else:
        standing.notes.append(f"{solver} was stopped before it had a proof")
