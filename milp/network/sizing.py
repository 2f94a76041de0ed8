"""Whether a network fits the memory cap, and on which grid."""

import math
from numbers import Real

import psutil

from milp.network.build import first_network_bytes, first_network_cells
from milp.network.grid import Grid, common_step, make_grid
from milp.network.relaxation import price_bytes
from milp.quick_bound import shortest_lags
from psumaa.errors import InputError
from psumaa.instance import Instance

DEFAULT_MEMORY_GB = 2.0
_INTERPRETER_BYTES = 0.35e9  # Python with numpy, numba and the compiled kernels
_COARSE_STEPS_PER_JOB = 400
_SECONDS_PER_ARC = 2e-7  # of the first network, until its bound is useful; a rough figure for planning


def room_for(instance: Instance, memory_gb: float) -> int:
    """The bytes that a proof may use, so that the whole process stays under the cap and the free memory."""
    if isinstance(memory_gb, bool) or not isinstance(memory_gb, Real) or not 0 < memory_gb < math.inf:
        raise InputError(f"the memory cap is {memory_gb!r}; give a number of gigabytes above 0")
    cap = memory_gb * 1e9
    spare = min(max(cap - _INTERPRETER_BYTES, cap / 10), psutil.virtual_memory().available)
    return int(0.85 * spare) - 8 * instance.setup.nbytes


def exact_grid(instance: Instance, ceiling: int, room: int) -> Grid | None:
    """The coarsest grid that loses nothing, if its network fits."""
    return _fitting(instance, ceiling, room, common_step(instance)) if _may_fit(instance, room) else None


def coarse_grid(instance: Instance, ceiling: int, room: int) -> Grid | None:
    """A grid with times rounded, for a weaker bound. Its step cannot exceed the shortest lag."""
    if not _may_fit(instance, room):
        return None
    shortest = int(shortest_lags(instance).min())
    step = max(1, instance.horizon // (_COARSE_STEPS_PER_JOB * len(instance)))
    while (grid := _fitting(instance, ceiling, room, min(step, shortest))) is None and step < shortest:
        step *= 2
    return grid


def expected_seconds(grid: Grid) -> float:
    return first_network_cells(grid) * (len(grid.latest) + 8) * _SECONDS_PER_ARC


def _may_fit(instance: Instance, room: int) -> bool:
    """Spares the work of making a grid: even jobs one step long need about n**3 bytes."""
    return len(instance) ** 3 <= room


def _fitting(instance: Instance, ceiling: int, room: int, step: int) -> Grid | None:
    grid = make_grid(instance, ceiling, step)
    return grid if first_network_bytes(grid) + price_bytes(grid) <= room else None
