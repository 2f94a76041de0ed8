"""The two cheapest paths at a node that have different neighbouring jobs, for 16 times at once.

Keeping two is what forbids i-j-i. In registers a label is (best, second, neighbour of the best). In memory
it is two words: the best, and a link that holds the neighbour under the difference to the second.

Values are only ever rounded down, or clamped to [FLOOR, DEAD]. The multipliers are scaled so that every
part of a real schedule within the cutoff lies in that range, so a label never exceeds its true value.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp.core import simd as v
from milp.core.simd import Lanes
from psumaa.jit import inline_kernel

RANGE = 2**29
FLOOR = -RANGE
DEAD = 2 * RANGE
_FINEST_SHIFT = 12

Label = tuple[Lanes, Lanes, Lanes]


class Labels(NamedTuple):
    """A label per position of a network. `bits` of each link hold the neighbour."""

    best: NDArray[np.int32]
    link: NDArray[np.int32]
    bits: int


def fitting_shift(shift: int | None, cutoff: int, multipliers: NDArray[np.floating]) -> int:
    """Costs are multiplied by 2**shift, about the most that fits. The shift in use stays while it can."""
    reach = max(1, cutoff + 1) + float(np.abs(multipliers).sum())  # the cutoff is -1 at cost 0
    most = min(_FINEST_SHIFT, math.floor(math.log2(0.99 * RANGE / reach)))  # 1% is for rounding
    return shift if shift is not None and most - 1 <= shift <= most else most


def scaled(cost: Any, shift: int) -> Any:
    """`cost * 2**shift`, rounded down."""
    return cost << shift if shift >= 0 else cost >> -shift


compiled_scaled = inline_kernel(scaled)


def least_cost(value: int, shift: int) -> int:
    """The least whole cost that has at least this scaled value."""
    return -int(scaled(-value, -shift))


def make_labels(positions: int, jobs: int) -> Labels:
    """Uninitialised labels, aligned to cache lines."""
    pool = np.empty(2 * positions + v.WIDTH, np.int32)
    start = -pool.ctypes.data % 64 // 4
    middle = start + positions
    return Labels(pool[start:middle], pool[middle : middle + positions], max(4, (jobs + 1).bit_length()))


@inline_kernel
def single(value: Lanes, neighbour: int) -> Label:
    return value, v.splat(DEAD), v.splat(neighbour)


@inline_kernel
def dead() -> Label:
    return single(v.splat(DEAD), 0)


@inline_kernel
def merge(kept: Label, other: Label) -> Label:
    """The two best of both. Merging a path twice changes nothing."""
    loser = v.where(v.equal(kept[2], other[2]), other[1], v.maximum(kept[0], other[0]))
    neighbour = v.where(v.less(other[0], kept[0]), other[2], kept[2])
    return v.minimum(kept[0], other[0]), v.minimum(v.minimum(kept[1], other[1]), loser), neighbour


@inline_kernel
def improves(old: Label, new: Label) -> bool:
    return v.to_mask(v.less(new[0], old[0])) | v.to_mask(v.less(new[1], old[1])) != 0


@inline_kernel
def plus(value: Lanes, price: Lanes) -> Lanes:
    """Add a price to the lanes that are not dead."""
    top = v.splat(DEAD)
    return v.where(v.less(value, top), v.minimum(v.maximum(v.add(value, price), v.splat(FLOOR)), top), top)


@inline_kernel
def wait_before(label: Label) -> Label:
    """Let each lane take the paths of all earlier lanes, as the machine may stand idle."""
    label = merge(label, v.slide(label, 1))
    label = merge(label, v.slide(label, 2))
    label = merge(label, v.slide(label, 4))
    return merge(label, v.slide(label, 8))


@inline_kernel
def wait_after(label: Label) -> Label:
    """Let each lane take the paths of all later lanes."""
    label = merge(label, v.slide(label, -1))
    label = merge(label, v.slide(label, -2))
    label = merge(label, v.slide(label, -4))
    return merge(label, v.slide(label, -8))


@inline_kernel
def read(labels: Labels, position: int) -> Label:
    best, link = v.load(labels.best, position), v.load(labels.link, position)
    second = v.add(best, v.shift_right(link, v.splat(labels.bits)))
    return best, second, v.bit_and(link, v.splat((1 << labels.bits) - 1))


@inline_kernel
def write(labels: Labels, position: int, label: Label) -> None:
    difference = v.minimum(v.subtract(label[1], label[0]), v.splat((1 << (32 - labels.bits)) - 1))
    v.store(labels.best, position, label[0])
    v.store(labels.link, position, v.bit_or(v.shift_left(difference, v.splat(labels.bits)), label[2]))


@inline_kernel
def avoiding(label: Label, job: int) -> Lanes:
    """The cheapest path whose neighbour is not `job`."""
    return v.where(v.equal(label[2], v.splat(job)), label[1], label[0])


@inline_kernel
def lanes_between(first: int, last: int) -> int:
    """The mask of lanes `first` to `last`, which may lie outside the block."""
    return v.ALL << min(max(first, 0), v.WIDTH) & v.ALL >> min(max(v.WIDTH - 1 - last, 0), v.WIDTH)


@inline_kernel
def unpack(labels: Labels, position: int) -> tuple[int, int, int]:
    """One lane's best, second and neighbour."""
    best = np.int64(labels.best[np.uint64(position)])
    link = np.int64(labels.link[np.uint64(position)]) & 0xFFFFFFFF
    return best, best + (link >> labels.bits), link & ((1 << labels.bits) - 1)  # type: ignore[return-value]


@inline_kernel
def value_avoiding(labels: Labels, position: int, job: int) -> int:
    """`avoiding`, for one lane."""
    best, second, neighbour = unpack(labels, position)
    return second if neighbour == job else best
