"""The methods `milp-paper` and `milp`: the Gomes Jr. model, solved by HiGHS on one thread."""

from dataclasses import replace

from heuristics import ils
from milp.incumbents import first_standing
from milp.model.formulation import Region
from milp.model.highs import run_highs
from milp.model.reduced import prune
from milp.network import reduction
from milp.standing import Standing
from psumaa.clock import Clock, Progress
from psumaa.instance import Instance
from psumaa.methods import prepared_by, warm_ups_of
from psumaa.result import Result
from psumaa.schedule import Schedule

_CONFIRM_SECONDS = 10.0


@prepared_by(lambda instance: [])
def solve_paper(
    instance: Instance, seed: int = 0, time_limit: float | None = None, *, progress: Progress | None = None
) -> Result:
    """The model as printed, with no help. Until HiGHS does better, the jobs run in order of due date."""
    with Clock(time_limit) as clock:
        by_due_date = Schedule(instance, instance.due_end.argsort(kind="stable"))
        return _finish(Standing(by_due_date, clock, progress), None, seed, clock.remaining())


@prepared_by(lambda instance: [*warm_ups_of(ils.solve, instance), reduction.prepare])
def solve_reduced(
    instance: Instance, seed: int = 0, time_limit: float | None = None, *, progress: Progress | None = None
) -> Result:
    """The model on the arcs and time ranges that the network bound leaves, with a warm start.

    HiGHS runs even if the network bound is already a proof, but then for 10 s at most.
    """
    with Clock(time_limit) as clock:
        standing = first_standing(instance, seed, clock, progress)
        region = prune(standing)
        seconds = min(clock.remaining(), _CONFIRM_SECONDS) if standing.proven else clock.remaining()
        return _finish(standing, region, seed, seconds)


def _finish(standing: Standing, region: Region | None, seed: int, seconds: float) -> Result:
    if standing.cost == 0:
        return standing.result()
    with Clock(seconds) as clock:
        record = run_highs(standing, region, seed, clock)
    return replace(standing.result(), details={"highs": record})
