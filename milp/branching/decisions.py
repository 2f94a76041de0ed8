"""Split a node by the family that the machine serves at one step, or by when one job ends.

A job's family has the machine from the middle of the setup before it to the middle of the next, idle time
included. The first job's has it from the start, and the last job's for ever. So every path has exactly one
family at each step.
"""

from typing import NamedTuple

import numpy as np

from milp.branching.ascent import Floats
from milp.branching.families import Families
from milp.branching.graph import ALL_LANES, Graph, lanes_between
from milp.branching.passes import Desk
from milp.branching.problem import Problem
from milp.network.graph import Words
from milp.network.lanes import WIDTH
from psumaa.instance import Flags, Ints
from psumaa.jit import inline_kernel, kernel

_LEAST_WORTH = 0.05  # no step counts for less than this share of the dearest


class Decision(NamedTuple):
    """Only `allowed` jobs may have the machine at `step`, and `job` ends from step `first` to `last`."""

    allowed: Flags
    step: int = 0
    job: int = -1
    first: int = 0
    last: int = 0


def split_by_family(
    problem: Problem, families: Families, paths: Words, desk: Desk, stride: int
) -> list[Decision]:
    """Decide a step in a stretch where the paths disagree and time is dear. Empty if they all agree."""
    served, worth = np.zeros((families.number, stride), np.int32), np.zeros(stride)
    _count_service(problem, families.of, paths, desk, served, worth)
    mixed = int(served[:, 0].sum()) ** 2 - (served * served).sum(axis=0)
    mixed = mixed * (np.maximum(0, worth) + _LEAST_WORTH * np.abs(worth).max() + 1)
    half = 1 + min(stride, int(families.changeover / problem.step) // 2)
    sums = np.cumsum(np.concatenate([np.zeros(half + 1), mixed, np.zeros(half)]))
    step = int(np.argmax(mixed * (sums[2 * half + 1 :] - sums[: -2 * half - 1])))
    if mixed[step] == 0:
        return []
    used = served[:, step] > 0
    groups = [families.of == family for family in np.flatnonzero(used)]
    return [Decision(allowed, step) for allowed in (*groups, ~used[families.of]) if allowed.any()]


def split_by_job(span: Ints) -> list[Decision]:
    """Halve the widest of the jobs' ranges of ends. Empty if no job has a choice."""
    job = int(np.argmax(span[:, 1] - span[:, 0]))
    (first, last), everyone = span[job].tolist(), np.ones(len(span), np.bool_)
    halves = (first, (first + last) // 2), ((first + last) // 2 + 1, last)
    return [Decision(everyone, 0, job, *half) for half in halves if first < last]


@inline_kernel
def _own_steps(problem: Problem, before: int, job: int) -> int:
    return (problem.lag[before, job] + problem.length[job]) // 2


@kernel
def impose(graph: Graph, problem: Problem, decision: Decision) -> None:
    """Mask out every lane that goes against the decision."""
    n, allowed = len(problem.length), decision.allowed
    for block in range(len(graph.blocks) - 1):
        now = block * WIDTH
        lane = decision.step - now
        for index in range(graph.blocks[block].cells, graph.blocks[block + 1].cells):
            cell, window = graph.cells[index], ALL_LANES
            if not allowed[cell.job]:
                cell.stay &= ~lanes_between(lane, lane)
                cell.leave &= ALL_LANES if cell.idle else lanes_between(lane, WIDTH)
            if cell.job == decision.job:
                window = lanes_between(decision.first - now, decision.last - now)
            elif lane >= WIDTH:
                continue
            for slot in range(cell.arcs, graph.cells[index + 1].arcs):
                arc = graph.arcs[np.uint64(slot)]
                own = now + WIDTH if arc.job == n else _own_steps(problem, arc.job, cell.job)
                arc.mask &= window
                if not allowed[cell.job]:
                    arc.mask &= ~lanes_between(lane, lane + own - 1)
                if arc.job < n and not allowed[arc.job]:
                    arc.mask &= ~lanes_between(lane + own, lane + problem.lag[arc.job, cell.job] - 1)


@kernel
def _count_service(
    problem: Problem, family: Ints, paths: Words, desk: Desk, served: Words, worth: Floats
) -> None:
    """How many of the paths serve each family at each step, and what their jobs earn in it."""
    stride = len(worth)
    for path in paths:
        for index in range(1, path[0] + 1):
            job, end = path[index] // stride, path[index] % stride - WIDTH
            earns = (desk.multiplier[job] - desk.prices.penalty[path[index]]) / problem.length[job]
            for step in range(end - problem.length[job], end):
                worth[step] += earns
            if index == path[0]:
                served[family[job], 0] += 1
            else:
                before = path[index + 1] // stride
                step = end - _own_steps(problem, before, job) + 1
                served[family[job], step] += 1
                served[family[before], step] -= 1
    for row in served:
        for step in range(1, len(row)):
            row[step] += row[step - 1]
