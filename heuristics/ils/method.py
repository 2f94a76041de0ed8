"""The method `ils`."""

from functools import partial
from numbers import Integral

from heuristics.ils.common_due_date import all_tardy, anneal, has_common_due_date
from heuristics.ils.search import Search
from heuristics.pricing import no_schedule
from heuristics.stream import make_stream
from psumaa.clock import Clock, Progress
from psumaa.errors import InputError
from psumaa.instance import Instance
from psumaa.methods import built_in
from psumaa.model import HARD_WINDOWS, PAIR_RULES
from psumaa.result import Result
from psumaa.schedule import Schedule
from psumaa.warmup import WarmUp


def warm_ups(instance: Instance) -> list[WarmUp]:
    """What compiles the kernels that a search of this instance uses."""
    walk = partial(_walk_two_jobs, bool(instance.extensions))
    return [walk, _anneal_one_job] if has_common_due_date(instance) else [walk]


def _walk_two_jobs(wide: bool) -> None:
    solve(Instance([1, 1], [0, 1], [0, 1], [1, 1], [1, 1], release_date=[0, int(wide)]), iterations=2)


def _anneal_one_job() -> None:
    anneal(all_tardy(Instance([1], [1], [1], [1], [1])), make_stream(0), 1.0, 1)


@built_in("ils", HARD_WINDOWS | PAIR_RULES, warm_ups)
def solve(
    instance: Instance,
    seed: int = 0,
    time_limit: float | None = None,
    *,
    iterations: int | None = None,
    progress: Progress | None = None,
    initial: Schedule | None = None,
) -> Result:
    """Search until the time limit, the iteration count or cost 0, whichever comes first.

    An iteration is one descent to a local optimum. With neither limit there are 100 a job, and at most
    10,000. A run that ends by its count gives the same schedule for the same seed.
    """
    if iterations is None:
        iterations = min(100 * len(instance), 10_000) if time_limit is None else None
    elif isinstance(iterations, bool) or not isinstance(iterations, Integral) or iterations < 1:
        raise InputError(f"iterations is {iterations!r}; give a whole number from 1")
    with Clock(time_limit) as clock:
        search = Search(instance, seed, progress)
        if initial is not None:
            search.offer(initial.sequence)
        search.run(clock, iterations)
    if search.best is None:
        raise no_schedule("ils", instance, clock)
    return Result(
        Schedule(instance, search.best),
        trace=tuple(search.trace),
        details={"iterations": search.iterations},
        interrupted=clock.interrupted,
    )
