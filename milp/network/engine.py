"""The network as an engine of `exact`."""

from contextlib import suppress

from milp.engine import Effort
from milp.network.ascent import Ascent
from milp.network.graph import OutOfRoomError
from milp.network.grid import Grid, make_grid
from milp.network.node import Node
from milp.network.prover import Prover
from milp.network.sizing import expected_seconds, first_grid
from milp.network.tree import SECONDS_PER_WORK, Tree
from milp.standing import Standing
from psumaa.clock import Clock
from psumaa.instance import Instance
from psumaa.warmup import WarmUp

_DIVES = 2  # then branching takes over


def suits(instance: Instance) -> bool:
    return True


def warm_ups(instance: Instance) -> list[WarmUp]:
    return [_compile_search, _compile_passes]


def _compile_passes() -> None:
    _small_node().refine(1)


def _compile_search() -> None:
    _small_node().search(1)


def _small_node() -> Node:
    standing = Standing(Instance([1, 2], [0, 0], [0, 0], [1, 1], [1, 1]), Clock(None))
    grid = make_grid(standing.instance, standing.cost, 1)
    return Prover(standing, grid, 2**24, standing.clock, keep_ties=True).node


def run(standing: Standing, effort: Effort) -> str | None:
    network = f"the network for {len(standing.instance)} jobs with these times"
    grid = first_grid(standing.instance, standing.cost, effort.room)
    if grid is None:
        return f"{network} does not fit {effort.cap}"
    if expected_seconds(grid) > effort.patience:
        return f"{network} needs a longer time limit"
    return prove(standing, grid, effort)


def prove(standing: Standing, grid: Grid, effort: Effort, ascent: Ascent | None = None) -> str:
    """Work on a grid whose first network fits, going on from `ascent` if there is one."""
    prover = Prover(standing, grid, effort.room, effort.clock)
    prover.node.ascent = ascent or prover.node.ascent
    for _ in prover.rounds(_DIVES):
        effort.pause(prover.relaxation.work * SECONDS_PER_WORK)
    if prover.root is not None and not standing.proven:
        tree = Tree(prover.root, prover.beams, prover.relaxation.work, effort)
        del prover
        with suppress(OutOfRoomError):
            tree.grow()
    return f"the network outgrew {effort.cap}" + (
        "" if grid.exact else "; the bound is from times rounded down"
    )
