"""Shor's r-algorithm as in `milp.network.ascent`, but compiled: a node's passes take only microseconds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp.branching.graph import Graph
from milp.branching.passes import Desk, forward, trace
from milp.network.graph import Records, Words
from psumaa.jit import inline_kernel, kernel

Floats = NDArray[np.float64]

PATHS = 32  # how many of the latest paths are kept
_DILATION = 3.0
_FIRST_STEP = 0.1  # of the step that would close the gap if the bound were linear
_SHORTEN, _LENGTHEN = 0.95, 1.2
_WALK = np.dtype([("top", np.int64), ("passes", np.int64), ("steps", np.int64), ("step", np.float64)])
_POINT, _SLOPE, _TURNED, _DIRECTION, _SEEN, _IMAGE = range(6)


class Ascent(NamedTuple):
    """`centre` holds the best multipliers, and `walk[0].top` their bound, both in scaled units."""

    walk: Records
    centre: Floats
    space: Floats
    vectors: Floats
    paths: Words  # a row starts with its length


def start_ascent(centre: Floats, space: Floats, paths: Words) -> Ascent:
    """Go on from a parent's multipliers, with most of what it learned of space."""
    learned = space @ space.T
    learned *= 0.9 * len(space) / learned.trace()
    learned.flat[:: len(space) + 1] += 0.1
    walk, vectors = np.zeros(1, _WALK), np.zeros((6, len(centre)))
    walk["top"], vectors[_POINT], paths[:, 0] = -(2**62), centre, 0
    return Ascent(walk, centre.copy(), np.linalg.cholesky(learned), vectors, paths)


@inline_kernel
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@kernel
def _map(space: Floats, vector: Floats, seen: Floats, image: Floats) -> float:
    """`seen` is `space.T @ vector` made a unit vector, and `image` is `space @ seen`. Returns the norm."""
    n = len(vector)
    for column in range(n):
        seen[column] = 0
    for row in range(n):
        for column in range(n):
            seen[column] += space[row, column] * vector[row]
    norm = np.sqrt(_dot(seen, seen))
    for column in range(n):
        seen[column] /= norm if norm > 1e-100 else np.inf
    for row in range(n):
        image[row] = _dot(space[row], seen)
    return norm


@inline_kernel
def _turn(ascent: Ascent, gap: float) -> None:
    walk, vectors, n = ascent.walk[0], ascent.vectors, len(ascent.centre)
    slope, turned, seen, image = vectors[_SLOPE], vectors[_TURNED], vectors[_SEEN], vectors[_IMAGE]
    if walk.step > 0:
        walk.step *= _SHORTEN if walk.steps == 1 else 1
        for job in range(n):
            turned[job] -= slope[job]
        _map(ascent.space, turned, seen, image)
        for row in range(n):
            for column in range(n):
                ascent.space[row, column] += (1 / _DILATION - 1) * image[row] * seen[column]
    norm = _map(ascent.space, slope, seen, vectors[_DIRECTION])
    if walk.step == 0 and norm > 1e-100:
        walk.step = _FIRST_STEP * gap / norm
    for job in range(n):
        turned[job] = slope[job]
    walk.steps = 0


@kernel
def evaluate(graph: Graph, desk: Desk, point: Floats, reach: int) -> tuple[int, int]:
    """The scaled bound at a point, or 2**62 if there is no path, and that path's last position.

    The point is first drawn in, until its multipliers add up to at most `reach` in size.
    """
    size, total = 1.0, 0
    for job in range(len(point)):
        size += abs(point[job])
    for job in range(len(point)):
        point[job] *= min(1.0, reach / size)
        desk.multiplier[job] = int(point[job]) if size < 1e100 else 0
        total += desk.multiplier[job]
    value, ending = forward(graph, desk)
    return value + total if ending >= 0 else 2**62, ending


@kernel
def ascend(graph: Graph, desk: Desk, ascent: Ascent, passes: int, target: int, reach: int) -> bool:
    """Make passes until the bound exceeds `target`. Returns True if the last path does each job once."""
    walk, point, slope = ascent.walk[0], ascent.vectors[_POINT], ascent.vectors[_SLOPE]
    n = len(point)
    for _ in range(passes):
        value, ending = evaluate(graph, desk, point, reach)
        if value > walk.top:
            walk.top = value
            for job in range(n):
                ascent.centre[job] = point[job]
        path = ascent.paths[walk.passes % PATHS]
        walk.passes += 1
        if value > target:
            return False
        path[0] = trace(graph, desk, ending, path[1:])
        for job in range(n):
            slope[job] = 1
        for index in range(1, path[0] + 1):
            slope[path[index] // graph.stride] -= 1
        if _dot(slope, slope) == 0:
            return True
        if _dot(ascent.vectors[_DIRECTION], slope) <= 0:
            _turn(ascent, target + 1.0 - value)
        walk.steps += 1
        walk.step *= _LENGTHEN if walk.steps > 2 else 1
        for job in range(n):
            point[job] += walk.step * ascent.vectors[_DIRECTION, job]
    return False
