"""Starting sequences, by the rule of apparent tardiness cost with setups (ATCS) under random parameters.

The next job is the one with the highest log(beta / p) - slack / look_ahead - setup / setup_scale.
"""

import numpy as np
from numpy.typing import NDArray

from heuristics.ils.timeline import at
from psumaa.instance import Arrays, Instance, Ints
from psumaa.jit import kernel

Floats = NDArray[np.float64]


def dispatch(instance: Instance, rng: np.random.Generator) -> Ints:
    """A sequence by the rule, with random parameters. Setups count for more when they delay more jobs."""
    length = instance.processing_time
    urgency = np.log((instance.tardiness_cost + 0.01) / length)
    latest_start = (instance.due_end - length).astype(np.float64)
    look_ahead = length.mean() * 2 ** rng.uniform(-1, 3)
    setup_scale = (instance.setup[0].mean() + 0.01) * 2 ** rng.uniform(-4, 0) / max(1, len(instance) / 100)
    sequence = np.arange(len(instance), dtype=np.int64)
    _order(instance.arrays, urgency, latest_start, 1 / look_ahead, 1 / setup_scale, sequence)
    return sequence


@kernel
def _order(
    arrays: Arrays, urgency: Floats, latest_start: Floats, per_slack: float, per_setup: float, sequence: Ints
) -> None:
    setups, time = arrays.initial_setup, 0
    for position in range(len(sequence)):
        chosen, highest = position, -np.inf
        for index in range(position, len(sequence)):
            job = at(sequence[at(index)])
            priority = urgency[job] - per_slack * max(0.0, latest_start[job] - time) - per_setup * setups[job]
            if priority > highest:
                chosen, highest = index, priority
        following = sequence[chosen]
        sequence[chosen], sequence[position] = sequence[position], following
        time += setups[following] + arrays.processing_time[following]
        setups = arrays.setup[following]
