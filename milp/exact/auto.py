"""The method `auto`: the best answer within the time limit, with a proof where one is in reach."""

from milp.exact import method as exact
from milp.network.sizing import DEFAULT_MEMORY_GB
from milp.standing import Standing
from psumaa.clock import Clock, Progress
from psumaa.instance import Instance
from psumaa.methods import built_in
from psumaa.model import HARD_WINDOWS, PAIR_RULES
from psumaa.result import Result
from psumaa.schedule import Schedule

_DEFAULT_SECONDS = 60.0


@built_in("auto", HARD_WINDOWS | PAIR_RULES, exact.warm_ups)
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
    """As `exact`, but a proof that is out of reach never takes the heuristic's time."""
    with Clock(time_limit or _DEFAULT_SECONDS) as clock:
        standing = Standing(initial or instance, clock, progress)
        exact.close_gap(standing, seed, memory_gb, workers, favour_schedule=True)
    return standing.result()
