"""The network as an engine of `exact`."""

from milp.engine import Effort
from milp.network.prover import Prover, prepare, prepare_search
from milp.network.sizing import expected_seconds, first_grid
from milp.standing import Standing
from psumaa.instance import Instance
from psumaa.warmup import WarmUp

_SECONDS_PER_WORK = 3e-9


def suits(instance: Instance) -> bool:
    return True


def warm_ups(instance: Instance) -> list[WarmUp]:
    return [prepare_search, prepare]


def run(standing: Standing, effort: Effort) -> str | None:
    network = f"the network for {len(standing.instance)} jobs with these times"
    grid = first_grid(standing.instance, standing.cost, effort.room)
    if grid is None:
        return f"{network} does not fit {effort.cap}"
    if expected_seconds(grid) > effort.patience:
        return f"{network} needs a longer time limit"
    prover = Prover(standing, grid, effort.room, effort.clock)
    for _ in prover.rounds():
        effort.pause(prover.relaxation.work * _SECONDS_PER_WORK)
    if (grid := prover.relaxation.grid).exact:
        return f"the network outgrew {effort.cap}"
    step = standing.instance.user_time(grid.step)
    return f"the network outgrew {effort.cap}; the bound is from times rounded to steps of {step}"
