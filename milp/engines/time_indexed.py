"""The engine for most instances: raise the bound of a network over (job, end time), search it for better
schedules, and give it memory of jobs, in turns.

Memory makes the network grow with the distance from the bound to the cutoff. So when the network outgrows
its budget, a *trial* lowers the cutoff as far as needed to stay within it. A trial either finds and proves
the optimum, or proves that it lies above the lowered cutoff; then the budget is raised. What trials do not
close goes to branch and bound.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

from milp.core.ascent import Ascent
from milp.core.bounds import Bounds
from milp.core.empty_time import find_skips
from milp.core.engine import SECONDS_PER_WORK, Effort, Engine, OutOfRoomError
from milp.core.windows import Windows, time_windows
from milp.engines import batches
from milp.lagrangian.branching import Branching
from milp.lagrangian.build import one_state_a_job, planned_size
from milp.lagrangian.families import long_changeovers
from milp.lagrangian.grid import Grid, ever_coarser, make_grid
from milp.lagrangian.node import Beams, ClosedError, Node
from milp.lagrangian.relaxation import Relaxation, first_bytes
from psumaa.clock import Clock
from psumaa.instance import Instance
from psumaa.model import FIXED_CHARGES, HARD_WINDOWS, ORDER_RULES, PAIR_RULES
from psumaa.warmup import WarmUp

_STEPS_PER_LAG, _STEPS_PER_CHANGEOVER = 80, 20  # on average, at least, if the first grid is coarse
_PASSES_TO_A_BOUND = 67  # over the first network, until its bound is useful; a rough figure for planning
_PASSES_PER_PRUNING = 15
_STALL = 0.05  # the first ascent ends when two prunings close less than this share of the gap
_STALL_WHEN_LARGE = 0.005  # passes then cost far less than memory, and the bound may rise again after a lull
_FIRST_BUDGET = 2000  # network size per job
_BUDGET_GROWTH = 4
_TIGHT = 0.03  # a bound within this share of the cost is worth a first pruning at once
_GAP_FOR_TRIALS = 0.63  # squared, then cubed, and so on: the share left at which a trial beats branching
_NEAR = 0.1  # a beam search needs a bound within this share of the cost
_TRIALS = 2  # then branching takes over
_SLACKS = (0.002, 0.003, 0.0045, 0.007, 0.01)  # of the bound; with too little or too much a beam dies out
_FAR = 1.02  # an incumbent that is nearer the cutoff leaves too little to gain by over-pruning
_OVER_PRUNED_WIDTH = 1000


def run(bounds: Bounds, effort: Effort) -> str | None:
    network = f"the network for {len(bounds.instance)} jobs with these times"
    if (start := first_grid(bounds.instance, bounds.upper, effort.room)) is None:
        return f"{network} does not fit {effort.cap}"
    if expected_work(start[1]) * SECONDS_PER_WORK > effort.patience:
        return f"{network} needs a longer time limit"
    return prove(bounds, *start, effort)


def first_grid(instance: Instance, cutoff: int, room: int) -> tuple[Windows, Grid] | None:
    """The windows and the grid to begin on, if their network fits. Where times are fine, it is coarse."""
    if len(instance) ** 3 > room:  # spares making a grid: even jobs one step long need about this much
        return None
    windows, mean_lag = (
        time_windows(instance, cutoff),
        instance.processing_time.mean() + instance.setup.mean(),
    )
    steps = _STEPS_PER_CHANGEOVER if long_changeovers(instance) else _STEPS_PER_LAG
    grids = ever_coarser(instance, windows, mean_lag / steps, find_skips(instance))
    return next(((windows, grid) for grid in grids if first_bytes(grid) <= room), None)


def expected_work(grid: Grid) -> int:
    cells, arcs = planned_size(one_state_a_job(grid))
    return _PASSES_TO_A_BOUND * (arcs + 8 * cells)


def prove(bounds: Bounds, windows: Windows, grid: Grid, effort: Effort, ascent: Ascent | None = None) -> str:
    """Work on a grid whose first network fits, going on from `ascent` if there is one."""
    prover, families = (
        Prover(bounds, windows, grid, effort.room, effort.clock),
        long_changeovers(bounds.instance),
    )
    prover.node.ascent = ascent or prover.node.ascent
    for _ in prover.rounds(0 if families else _TRIALS):
        effort.pause(prover.relaxation.work)
    batches.run_if_weak(bounds, effort)
    if prover.root is not None and not bounds.proven:
        branching, root = Branching(prover.beams, prover.relaxation.work, effort, families), prover.root
        del prover
        with suppress(OutOfRoomError):
            branching.solve(root)
    return f"the network outgrew {effort.cap}" + (
        "" if grid.exact else "; the bound is from times rounded down"
    )


class Prover:
    """Works until the two bounds meet. With `keep_ties`, optimal paths are not pruned."""

    def __init__(
        self, bounds: Bounds, windows: Windows, grid: Grid, room: int, clock: Clock, keep_ties: bool = False
    ) -> None:
        margin = 0 if keep_ties else 1
        relaxation = Relaxation(bounds.instance, windows, grid, bounds.upper - margin, room, clock)
        self.node, self.relaxation = Node(bounds, relaxation, margin), relaxation
        self.beams, self.budget = Beams(), _FIRST_BUDGET * self.node.jobs
        self.root: Node | None = None  # as it stood after the first ascent, for branching to start from
        self._cramped = False

    @property
    def over_budget(self) -> bool:
        return self.relaxation.size > self.budget

    def rounds(self, trials: float = math.inf) -> Iterator[None]:
        """Yields between rounds, with the network just pruned and never in a trial. Raises OutOfTimeError.

        It ends with a proof, for lack of room, or to let branching take over: after this many trials if
        much of the gap is left.
        """
        node, made = self.node, 0
        with suppress(ClosedError, OutOfRoomError):
            yield from self._first_ascent()
            search_over_pruned(node)
            if math.isfinite(trials) and self.relaxation.spare_bytes > 2 * self.relaxation.network_bytes:
                self.root = node.fork()
                self.relaxation.room -= self.relaxation.network_bytes
            while not node.is_complete:
                self.beams.search_if_due(node, self.relaxation.work)
                yield
                if self.root and trials == 0:
                    return
                if self.over_budget or not self._refine(node):
                    self._trial()
                    made += 1
                    if made >= trials and self._gap_left() > _GAP_FOR_TRIALS ** (2 + made - trials):
                        return
            node.finish()
            yield

    def _gap_left(self) -> float:
        """As a share of the root's; 0 if there is no root to branch from."""
        cost = self.relaxation.cutoff + 1
        return (cost - self.relaxation.bound) / max(1, cost - self.root.ascent.top) if self.root else 0.0

    def _first_ascent(self) -> Iterator[None]:
        node, tops = self.node, [-math.inf, -math.inf]
        while len(tops) < 30 + node.jobs and not node.spent:
            node.ascend(_PASSES_PER_PRUNING, _TIGHT * self.relaxation.cutoff if len(tops) == 2 else -math.inf)
            tops.append(node.ascent.top)
            if (gap := node.gap) < _NEAR * self.relaxation.cutoff:
                self.beams.search_if_due(node, self.relaxation.work)
            yield
            stall = _STALL_WHEN_LARGE if self.over_budget else _STALL
            if tops[-1] - tops[-3] < stall * gap and len(tops) > 4 + node.jobs // _PASSES_PER_PRUNING:
                return

    def _refine(self, node: Node) -> bool:
        done = node.refine(4 * self.budget)
        self._cramped |= not done
        return done

    def _trial(self) -> None:
        trunk = self.relaxation
        if trunk.spare_bytes < trunk.network.arcs.nbytes:
            raise OutOfRoomError
        trunk.drop_labels()
        trial = self.node.fork()
        trial.relaxation.room -= trunk.network_bytes
        with suppress(ClosedError):
            while not trial.is_complete:
                if trial.relaxation.size > self.budget or not self._refine(trial):
                    _lower_ceiling(trial)
            trial.finish()
            self._cramped = True
        trunk.bound, trunk.work = trial.relaxation.bound, trial.relaxation.work
        del trial
        self.budget *= _BUDGET_GROWTH
        self.node.prune()
        if self._cramped:
            self.node.search(4 * self.beams.width)
            raise OutOfRoomError


def _lower_ceiling(node: Node) -> None:
    relaxation = node.relaxation
    if relaxation.cutoff <= relaxation.bound:  # a trial can add nothing to what is known
        raise ClosedError
    relaxation.cutoff = max(relaxation.bound, relaxation.cutoff - 1 - max(0, int(node.gap - 1)) // 6)
    node.prune()
    relaxation.rebuild()


def search_over_pruned(node: Node) -> None:
    """Look for schedules where the incumbent is far above the node's cutoff, as with hundreds of jobs.

    Only the arcs of nearly cheapest paths are kept, and a beam may then spend up to the incumbent's cost.
    That decides which jobs run far from their windows, where local search is slow. It proves nothing.
    """
    trunk = node.relaxation
    for slack in _SLACKS:
        best = node.bounds.incumbent
        if (
            best is None
            or best.scaled_cost <= _FAR * (trunk.cutoff + 1)
            or trunk.spare_bytes < trunk.network_bytes
        ):
            return
        trunk.drop_labels()
        copy, low = trunk.fork(), min(trunk.cutoff, int((1 + slack) * node.ascent.top))
        copy.room -= trunk.network_bytes
        if _prune_to(copy, node, low) and copy.rebuild() and _prune_to(copy, node, best.scaled_cost - 1):
            outcome, _ = copy.search(_OVER_PRUNED_WIDTH)
            if outcome.sequence is not None:
                node.bounds.offer(outcome.sequence, outcome.cost)
        del copy
        node.prune()


def _prune_to(relaxation: Relaxation, node: Node, cutoff: int) -> bool:
    relaxation.cutoff = cutoff
    relaxation.evaluate(node.ascent.centre)
    return relaxation.prune() > 0


def warm_ups(instance: Instance) -> list[WarmUp]:
    return [_compile_search, _compile_passes]


def _compile_passes() -> None:
    _small_node().refine(1)


def _compile_search() -> None:
    _small_node().search(1)


def _small_node() -> Node:
    bounds = Bounds(Instance([1, 2], [0, 0], [0, 0], [1, 1], [1, 1]), Clock(None))
    windows = time_windows(bounds.instance, bounds.upper)
    return Prover(bounds, windows, make_grid(bounds.instance, windows, 1), 2**24, bounds.clock, True).node


ENGINE = Engine(run, HARD_WINDOWS | PAIR_RULES | ORDER_RULES | FIXED_CHARGES, warm_ups=warm_ups)
