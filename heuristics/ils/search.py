"""The method `ils`."""

import numpy as np

from heuristics.ils.timeline import make_timeline
from heuristics.ils.walk import Settings, advance, make_walk, restart
from psumaa.clock import Clock, Progress
from psumaa.instance import Instance
from psumaa.methods import prepared_by
from psumaa.result import Result
from psumaa.schedule import Schedule


def _prepare() -> None:
    solve(Instance([1, 1], [0, 0], [0, 0], [1, 1], [1, 1]), 0, None, iterations=1)


@prepared_by(_prepare)
def solve(
    instance: Instance,
    seed: int = 0,
    time_limit: float | None = None,
    *,
    iterations: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Search until the time limit or the iteration count, whichever comes first."""
    if iterations is None:
        iterations = 5000 if time_limit is None else 2**62
    with Clock(time_limit) as clock:
        n, arrays = len(instance), instance.arrays
        line, walk = make_timeline(instance), make_walk(n, np.random.default_rng(seed))
        leeway = 0 if line.regular else int(instance.processing_time.mean() / 2)
        settings = Settings(6, 3, leeway, 4, 2, 4, 15, 0.3, 1)
        best = np.argsort(instance.due_end, kind="stable")
        trace: list[tuple[float, int]] = []
        while iterations > 0 and not clock.expired() and not (trace and trace[-1][1] == 0):
            restart(line, walk, best if not trace else np.argsort(instance.due_end, kind="stable"))
            state, done = walk.state[0], False
            while not done and not clock.expired():
                done = advance(arrays, line, walk, settings, iterations, 10 * n, 1 + 100_000 // n)
                cost, jobs = int(state["best_cost"]), walk.best
                if not state["iterations"]:
                    cost, jobs = int(state["cost"]), line.job
                if not trace or cost < trace[-1][1]:
                    best = jobs[1:-1].copy()
                    trace.append((clock.elapsed(), cost))
                    if progress:
                        progress(cost, None)
            iterations -= int(state["iterations"])
    return Result(Schedule(instance, best), trace=tuple(trace), interrupted=clock.interrupted)
