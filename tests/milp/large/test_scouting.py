"""Beams on an over-pruned network find schedules, and take nothing from the proof."""

import instances
import psumaa
from milp.large.ceilings import _Capped
from milp.network.grid import make_grid
from milp.network.prover import Prover
from milp.network.scouting import scout
from milp.standing import Standing
from psumaa.clock import Clock
from tests.milp.branching.proofs import ROOM


def scouted(index):
    """The cost that scouting makes of a poor schedule, as a multiple of the optimum."""
    instance = instances.generate("gomes-jr", 40, 0, index)
    best = psumaa.solve(instance, "exact").schedule
    standing = Standing(best, Clock(None))
    capped = _Capped(standing, best.scaled_cost)
    node = Prover(capped, make_grid(instance, capped.cost, 1), ROOM, standing.clock, keep_ties=True).node
    for _ in range(10):
        node.ascend(15)
    standing.best = capped.best = psumaa.Schedule(instance, range(40))
    arcs, bound = node.relaxation.network.arcs.copy(), standing.bound

    scout(node)
    assert standing.bound == bound
    assert (node.relaxation.network.arcs == arcs).all()
    return standing.cost / best.scaled_cost


def test_it_mends_most_poor_schedules_and_leaves_the_network_as_it_was():
    assert sum(scouted(index) <= 1.05 for index in range(0, 12, 2)) >= 4
