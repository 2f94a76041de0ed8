"""Whether a network fits the memory cap, and on which grid."""

import math
from numbers import Real

from milp.network.build import first_network_bytes, first_network_cells
from milp.network.empty_time import find_cuts
from milp.network.grid import Grid, common_step, make_grid
from milp.network.relaxation import price_bytes
from milp.quick_bound import shortest_lags
from psumaa import machine
from psumaa.errors import InputError
from psumaa.instance import Instance

DEFAULT_MEMORY_GB = 2.0
_INTERPRETER_BYTES = 0.35e9  # Python with numpy, numba and the compiled kernels
_STEPS_PER_LAG = 80  # on average, at least, if the first grid is coarse
_SECONDS_PER_ARC = 2e-7  # of the first network, until its bound is useful; a rough figure for planning


def memory_limit(instance: Instance, memory_gb: float) -> tuple[int, str]:
    """The bytes that a proof may use, so that the whole process stays under the cap and the free memory,
    and which of the two binds, in words."""
    if isinstance(memory_gb, bool) or not isinstance(memory_gb, Real) or not 0 < memory_gb < math.inf:
        raise InputError(f"the memory cap is {memory_gb!r}; give a number of gigabytes above 0")
    spare, words = (
        max(memory_gb * 1e9 - _INTERPRETER_BYTES, memory_gb * 1e8),
        f"the memory cap of {memory_gb:g} GB",
    )
    if (free := machine.free_memory()) < spare:
        spare, words = free, f"the {free / 1e9:.2g} GB of memory that this process can still take"
    return int(0.85 * spare) - 8 * instance.setup.nbytes, words


def first_grid(instance: Instance, ceiling: int, room: int) -> Grid | None:
    """The grid to begin a proof on, if its network fits. Halving its step leads to one that loses nothing.

    Where times are fine, it is coarse. Its step cannot exceed the shortest lag.
    """
    if len(instance) ** 3 > room:  # spares making a grid: even jobs one step long need about this much
        return None
    step, shortest, cuts = common_step(instance), int(shortest_lags(instance).min()), find_cuts(instance)
    mean_lag = instance.processing_time.mean() + instance.setup.mean()
    while 2 * step <= min(shortest, mean_lag / _STEPS_PER_LAG):
        step *= 2
    while step <= shortest:
        grid = make_grid(instance, ceiling, step, cuts)
        if first_network_bytes(grid) + price_bytes(grid) <= room:
            return grid
        step *= 2
    return None


def expected_seconds(grid: Grid) -> float:
    return first_network_cells(grid) * (len(grid.latest) + 8) * _SECONDS_PER_ARC
