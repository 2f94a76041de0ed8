"""A first schedule for a solver to start from."""

from heuristics import ils
from milp.standing import Standing
from psumaa.clock import Clock, Progress
from psumaa.instance import Instance

_ITERATIONS = 300


def first_standing(instance: Instance, seed: int, clock: Clock, progress: Progress | None) -> Standing:
    """A short, repeatable `ils`, which may use a quarter of the time left."""
    found = ils.solve(instance, seed, clock.remaining() / 4, iterations=_ITERATIONS, progress=progress)
    standing = Standing(found.schedule, clock, progress)
    standing.trace[:0] = found.trace[:-1]
    return standing
