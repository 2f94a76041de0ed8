"""Write the Gomes Jr. model as an LP or MPS file, in the instance's own integers."""

import numpy as np

from milp.external.task import Region, count_arcs, unscaled
from milp.gomes_jr.model import Model
from psumaa.atomic import atomic_path
from psumaa.clock import Clock
from psumaa.errors import InputError
from psumaa.formats.text.files import known_suffix
from psumaa.instance import Instance
from psumaa.warmup import warm_up

SUFFIXES = (".lp", ".mps")
_MAX_ARCS = 250_501  # 500 jobs as printed
_MAX_NUMBER = 10**11  # PuLP writes 12 digits, and a coefficient can be three times the horizon


def export(instance: Instance, path: str, *, reduced: bool = False, time_limit: float | None = None) -> None:
    """Write the model of `milp-paper`, or that of `milp` after pruning within the time limit."""
    suffix = known_suffix(path, SUFFIXES)
    scaled = unscaled(instance)
    if max(instance.horizon, *(np.max(np.abs(array), initial=0) for array in scaled.arrays)) > _MAX_NUMBER:
        raise InputError(
            f"{instance.name}: numbers above {_MAX_NUMBER:.0e} would lose digits; use larger units"
        )
    region = _prune(instance, time_limit) if reduced else None
    arcs = count_arcs(instance, region)
    if arcs > _MAX_ARCS:
        raise InputError(
            f"{instance.name}: the model has {arcs:,} arcs, above the limit of {_MAX_ARCS:,}; use fewer jobs"
        )
    problem = Model(scaled, region).problem
    with atomic_path(path) as temporary:
        (problem.writeLP if suffix == ".lp" else problem.writeMPS)(str(temporary))


def _prune(instance: Instance, time_limit: float | None) -> Region:
    """Raises NoScheduleError if nothing is left."""
    from milp.core.heuristic import first_bounds  # these import numba, which the printed model does not need
    from milp.engines.infeasibility import refute
    from milp.gomes_jr.reduction import prune, warm_ups

    warm_up(warm_ups(instance))
    with Clock(time_limit) as clock:
        bounds = first_bounds(instance, 0, clock, None)
        refute(bounds)
        region = prune(bounds)
    if clock.interrupted:
        raise KeyboardInterrupt
    if bounds.incumbent is None and bounds.proven:
        bounds.result()
    return region
