"""An easier instance whose optimum is a lower bound: setups by family alone, on a coarser clock."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from milp.branching.families import Families
from psumaa.instance import Instance
from psumaa.limits import NO_DEADLINE


def simplified(instance: Instance, families: Families, step: int) -> Instance:
    """Any schedule, with each end t moved to t // step, is one of this instance, and costs no more there.

    All jobs of a family are twins in it. `step` is at most the shortest processing time.
    """
    n, members = len(instance), [np.flatnonzero(families.of == each) for each in range(families.number)]

    def least_into(row: NDArray[Any]) -> NDArray[Any]:
        return np.stack([row[..., jobs].min(axis=-1) for jobs in members], axis=-1)[..., families.of]

    def least_between(matrix: NDArray[Any]) -> NDArray[Any]:
        return least_into(least_into(np.where(np.eye(n, dtype=np.bool_), matrix.max(), matrix)).T).T

    return Instance(
        instance.processing_time // step,
        (instance.due_start + 1) // step - 1,
        -(-instance.due_end // step),
        instance.earliness_cost * step,
        instance.tardiness_cost * step,
        least_between(instance.setup) // step,
        least_into(instance.initial_setup) // step,
        release_date=instance.release_date // step,
        deadline=np.where(instance.deadline < NO_DEADLINE, instance.deadline // step, NO_DEADLINE),
        setup_cost=least_between(instance.setup_cost),
        initial_setup_cost=least_into(instance.initial_setup_cost),
        forbidden=least_between(instance.forbidden),
    )
