"""The method `cpsat`: OR-Tools' CP-SAT with a starting hint, as a peer."""

from functools import partial

from milp.core import heuristic
from milp.engines.infeasibility import refute
from milp.external import process
from milp.external.solver import HEURISTIC, Ending, Solver, conclude, run_solver, surviving
from psumaa.clock import Clock, Progress
from psumaa.errors import import_extra
from psumaa.instance import Instance
from psumaa.methods import built_in
from psumaa.model import HARD_WINDOWS, PAIR_RULES
from psumaa.result import Result
from psumaa.schedule import Schedule
from psumaa.warmup import WarmUp

CP_SAT = Solver("CP-SAT", "milp.external.cpsat_model", whole=True)
MAX_JOBS = 300


def _warm_ups(instance: Instance) -> list[WarmUp]:
    import_extra("ortools", "cpsat", "the method cpsat")
    return [partial(process.launch, CP_SAT.module), *heuristic.warm_ups(instance)]


@built_in("cpsat", HARD_WINDOWS | PAIR_RULES, _warm_ups)
def solve(
    instance: Instance,
    seed: int = 0,
    time_limit: float | None = None,
    *,
    workers: int = 1,
    progress: Progress | None = None,
    initial: Schedule | None = None,
) -> Result:
    """Start from the same short `ils` as `milp`, and search with CP-SAT's default settings."""
    with Clock(time_limit) as clock:
        bounds = heuristic.first_bounds(instance, seed, clock, progress, initial)
        with surviving(bounds):
            refute(bounds)
            if len(instance) > MAX_JOBS:
                cause = f"CP-SAT is given at most {MAX_JOBS} jobs"
                conclude(bounds, Ending(None, cause + HEURISTIC * (bounds.incumbent is not None)))
            elif not bounds.proven:
                conclude(bounds, run_solver(CP_SAT, bounds, None, True, seed, workers, clock))
        return bounds.result()


solve.prepare = partial(process.wait_until_ready, CP_SAT.module)  # type: ignore[attr-defined]
