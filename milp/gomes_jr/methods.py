"""The methods `milp-paper` and `milp`: the Gomes Jr. model, solved by HiGHS on one thread."""

from dataclasses import replace
from functools import partial
from typing import Any

from milp.core import heuristic
from milp.core.bounds import Bounds
from milp.engines.infeasibility import refute
from milp.exact import close_gap
from milp.external import process
from milp.external.solver import HEURISTIC, Ending, Solver, conclude, run_solver, surviving
from milp.external.task import Region, count_arcs
from milp.gomes_jr.reduction import prune, warm_ups
from psumaa.clock import Clock, Progress
from psumaa.instance import Instance
from psumaa.methods import built_in
from psumaa.model import FIXED_CHARGES, HARD_WINDOWS, ORDER_RULES, PAIR_RULES
from psumaa.result import Result
from psumaa.schedule import Schedule

RULES = HARD_WINDOWS | PAIR_RULES | ORDER_RULES | FIXED_CHARGES
HIGHS = Solver("HiGHS", "milp.gomes_jr.highs", whole=False)
MAX_ARCS = 40_201  # 200 jobs as printed
_CONFIRM_SECONDS = 10.0
_LAUNCH = partial(process.launch, HIGHS.module)


@built_in("milp-paper", RULES, lambda instance: [_LAUNCH])
def solve_paper(
    instance: Instance,
    seed: int = 0,
    time_limit: float | None = None,
    *,
    progress: Progress | None = None,
    initial: Schedule | None = None,
) -> Result:
    """The model as printed, with no help but `initial`. Until HiGHS does better, jobs run by due date."""
    details: dict[str, Any] = {}
    with Clock(time_limit) as clock:
        bounds = Bounds(initial or instance, clock, progress)
        bounds.offer(instance.due_end.argsort(kind="stable"))
        with surviving(bounds):
            refute(bounds)
            if not bounds.proven:
                conclude(bounds, _run_highs(bounds, None, initial is not None, seed, clock, details))
        return replace(bounds.result(), details=details)


@built_in("milp", RULES, lambda instance: [_LAUNCH, *warm_ups(instance)])
def solve_reduced(
    instance: Instance,
    seed: int = 0,
    time_limit: float | None = None,
    *,
    progress: Progress | None = None,
    initial: Schedule | None = None,
) -> Result:
    """The model on the arcs and time ranges that the network bound leaves, with a warm start.

    HiGHS runs even if the network bound is already a proof, but then for 10 s at most. If it ends with a
    gap, `exact` gets the time that is left.
    """
    details: dict[str, Any] = {}
    with Clock(time_limit) as clock:
        bounds = heuristic.first_bounds(instance, seed, clock, progress, initial)
        with surviving(bounds):
            refute(bounds)
            region = None if bounds.cause or bounds.upper == 0 else prune(bounds)
            if bounds.upper > 0 and (bounds.incumbent or not bounds.proven):
                seconds = min(clock.remaining(), _CONFIRM_SECONDS) if bounds.proven else clock.remaining()
                bounds.notes.append(_run_highs(bounds, region, True, seed, Clock(seconds), details).cause)
            if not bounds.proven and not clock.expired():
                close_gap(bounds, seed)
        return replace(bounds.result(), details=details)


for method in (solve_paper, solve_reduced):
    method.prepare = partial(process.wait_until_ready, HIGHS.module)  # type: ignore[attr-defined]


def _run_highs(
    bounds: Bounds, region: Region | None, warm: bool, seed: int, clock: Clock, details: dict[str, Any]
) -> Ending:
    """Improve `bounds`, and record HiGHS's own part in `details`."""
    arcs = count_arcs(bounds.instance, region)
    if arcs > MAX_ARCS:
        cause = f"the model has {arcs:,} arcs and HiGHS is given at most {MAX_ARCS:,}"
        ending = Ending(None, cause + HEURISTIC * (region is None and bounds.incumbent is not None))
    else:
        ending = run_solver(HIGHS, bounds, region, warm, seed, 1, clock)
    details["highs"] = {"arcs": arcs, "bound": ending.bound, "proved": ending.bound == bounds.upper}
    return ending
