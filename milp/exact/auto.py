"""The method `auto`: the best answer within the time limit, with a proof where one is in reach."""

from milp.exact import method as exact
from milp.network.sizing import DEFAULT_MEMORY_GB
from psumaa.clock import Progress
from psumaa.instance import Instance
from psumaa.methods import prepared_by
from psumaa.result import Result

_DEFAULT_SECONDS = 60.0
_PROOF_SHARE_ON_ONE_CORE = 0.75


@prepared_by(exact.warm_ups)
def solve(
    instance: Instance,
    seed: int = 0,
    time_limit: float | None = None,
    *,
    memory_gb: float = DEFAULT_MEMORY_GB,
    workers: int = 1,
    progress: Progress | None = None,
) -> Result:
    """As `exact`, but a proof that is out of reach never takes the heuristic's time."""
    share = _PROOF_SHARE_ON_ONE_CORE if workers == 1 else 1.0
    return exact.run(instance, seed, time_limit or _DEFAULT_SECONDS, memory_gb, workers, progress, share)
