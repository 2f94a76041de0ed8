"""The model, stated once. Solvers ask it what a job costs if it ends at a time, between which times it can
end within a budget, and what a pair of neighbours takes and costs.

Only the checkers and the printed MILP keep a copy of their own, so that a fault here shows.
"""

import math
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from psumaa.errors import InputError
from psumaa.limits import MUST_RUN, NO_DEADLINE

if TYPE_CHECKING:
    from psumaa.instance import Instance

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Jobs = Any  # an instance; or in a kernel, its `arrays` or `jobs_of` it

NEVER = NO_DEADLINE  # later than any schedule ends, and a few of them can be added

# Every solver knows due windows and setup times. Any further rule has the name of its keyword of `Instance`,
# and a solver lists those that it handles. Never add a rule to a set that stands: all would then claim it.
HARD_WINDOWS = frozenset({"release_date", "deadline"})
PAIR_RULES = frozenset({"setup_cost", "initial_setup_cost", "forbidden"})
ORDER_RULES = frozenset({"precedence", "initial_forbidden", "makespan_cost", "setup_after_release"})
FIXED_CHARGES = frozenset({"rejection_cost", "late_fee"})  # costs that jump


def unhandled_rules(instance: "Instance", rules: Collection[str]) -> list[str]:
    return [rule for rule in instance.extensions if rule not in rules]


def require_rules(solver: str, instance: "Instance", rules: Collection[str]) -> None:
    """Refuse an instance that has a rule other than these."""
    if unhandled := unhandled_rules(instance, rules):
        raise InputError(f"{instance.name}: {solver} does not handle {' or '.join(unhandled)}")


def with_objective(instance: "Instance", objective: str) -> "Instance":
    """With costs that are this alone, in the user's units of time or as a count. All jobs must run."""
    zeros = np.zeros(len(instance), np.int64)
    costs: dict[str, dict[str, Any]] = {
        "makespan": {"makespan_cost": 1},
        "late-jobs": {"late_fee": zeros + instance.time_scale},
        "setup-time": {"setup_cost": instance.setup, "initial_setup_cost": instance.initial_setup},
    }
    if objective not in costs:
        raise InputError(f"there is no objective {objective!r:.40}; choose from {', '.join(costs)}")
    return without_costs(instance).changed(rejection_cost=None, rate_scale=1, **costs[objective])


def without_costs(instance: "Instance") -> "Instance":
    """The same schedules are valid, and each costs 0."""
    zeros = np.zeros(len(instance), np.int64)
    return instance.changed(
        **dict.fromkeys(("setup_cost", "initial_setup_cost", "late_fee", "makespan_cost")),
        **dict.fromkeys(_RATES, zeros),
        rejection_cost=np.where(instance.rejection_cost < MUST_RUN, 0, MUST_RUN),
    )


# ---- Which jobs run, and in which order


def precedes(instance: "Instance") -> Flags:
    """By [i, j]: if j runs, then i runs at some time before it."""
    return instance.chains[0]


def must_run(instance: "Instance") -> Flags:
    """The jobs without a rejection cost, and all that precede one."""
    needed = instance.rejection_cost == MUST_RUN
    return needed if needed.all() else needed | precedes(instance).any(axis=1, where=needed)


def rejection_costs(instance: "Instance") -> Ints:
    """What leaving out each job costs, with NEVER for one that must run."""
    return np.where(must_run(instance), NEVER, instance.rejection_cost)


def only(instance: "Instance", jobs: Ints) -> "Instance":
    """The instance of these jobs, in this order, which must all run."""
    place = np.full(len(instance), -1)
    place[jobs] = np.arange(len(jobs))
    pairs = place[instance.precedence]
    tables = {
        field: getattr(instance, field) for field in (*instance.arrays._fields[:7], *instance.extensions)
    }
    parts = {
        field: table[np.ix_(*[jobs] * table.ndim)] for field, table in tables.items() if _is_by_job(field)
    }
    return instance.changed(
        **parts | {"precedence": pairs[(pairs >= 0).all(axis=1)], "rejection_cost": None},
        labels=[instance.labels[job] for job in jobs],
        source=None,
    )


def _is_by_job(field: str) -> bool:
    return field not in ("precedence", "makespan_cost", "setup_after_release")


def may_come_last(instance: "Instance") -> Flags:
    if "precedence" not in instance.extensions:
        return np.ones(len(instance), np.bool_)
    return ~precedes(instance).any(axis=1, where=must_run(instance))


# ---- What a job costs


_RATES = ("earliness_cost", "tardiness_cost")
_TIMES = ("processing_time", "due_start", "due_end", "release_date", "deadline")


def jobs_of(instance: "Instance", unit: int = 1) -> Jobs:
    """A record of each job's own data, which has one type for the kernels of any instance.

    Its times are in a `unit` that divides them all, and its rates are for that much time.
    """
    jobs = np.empty(len(instance), [(field, np.int64) for field in (*_TIMES, *_RATES, "late_fee")])
    for field in _TIMES + _RATES:
        jobs[field] = getattr(instance, field) * unit if field in _RATES else getattr(instance, field) // unit
    jobs["late_fee"] = instance.late_fee
    return jobs


def end_cost(jobs: Jobs, job: Any, first: Any, last: Any) -> Any:
    """The least that a job pays for ending at a time from `first` to `last`.

    The job and the times may be numpy arrays. `psumaa.arrays` compiles its parts for kernels.
    """
    return window_cost(jobs, job, first, last) + fee(jobs, job, first)


def window_cost(jobs: Jobs, job: Any, first: Any, last: Any) -> Any:
    """The convex part of `end_cost`: earliness and tardiness."""
    early, late = jobs.due_start[job] - last, first - jobs.due_end[job]
    return jobs.earliness_cost[job] * early * (early > 0) + jobs.tardiness_cost[job] * late * (late > 0)


def fee(jobs: Jobs, job: Any, end: Any) -> Any:
    return jobs.late_fee[job] * (end > jobs.due_end[job])


def cost_slope(jobs: Jobs, job: Any, time: int) -> tuple[int, int]:
    """What a job pays more for each unit that it ends after `time`, but for its fee, and up to when.

    The slope never falls. Timing and the exchange of twin jobs rely on that.
    """
    if time < jobs.due_start[job]:
        return -jobs.earliness_cost[job], jobs.due_start[job]
    if time < jobs.due_end[job]:
        return 0, jobs.due_end[job]
    return jobs.tardiness_cost[job], NEVER


def lateness_line(instance: "Instance") -> tuple[Ints, Ints]:
    """Each job's date and rate, such that it pays at least the rate times its end less the date."""
    return instance.due_end, instance.tardiness_cost


def pays_for_time(instance: "Instance") -> Flags:
    """Whether each job's cost depends on when it ends."""
    return (instance.earliness_cost > 0) | (instance.tardiness_cost > 0) | (instance.late_fee > 0)


# ---- When a job can end


def hard_windows(instance: "Instance") -> tuple[Ints, Ints]:
    """The first and the last time at which each job may end."""
    return instance.release_date + instance.processing_time, instance.deadline


def ends_within(instance: "Instance", budget: int | Ints) -> tuple[Ints, Ints]:
    """The first and the last time at which each job may end, and pay no more than its budget."""
    (first, last), early, late = hard_windows(instance), instance.earliness_cost, instance.tardiness_cost
    opens = np.where(early > 0, instance.due_start - budget // np.maximum(early, 1), first)
    left = budget - instance.late_fee  # for tardiness
    closes = np.where(late > 0, instance.due_end + left // np.maximum(late, 1), last)
    closes = np.where((left < 0) & (instance.late_fee > 0), instance.due_end, closes)
    return np.maximum(first, opens), np.minimum(last, closes)


def waits_until(instance: "Instance") -> Ints:
    """A job that ends later than this needs no idle time before it."""
    released = soonest_ends(instance).max(axis=0)
    return np.maximum(released, instance.due_start * (instance.earliness_cost > 0))


def breakpoints(instance: "Instance") -> Ints:
    """A row a job, of the times at which its cost changes its slope, or its hard window opens or closes."""
    first, last = hard_windows(instance)
    closes = np.where(last < NO_DEADLINE, last, first)
    return np.column_stack([first, closes, instance.due_start, instance.due_end])


def common_step(instance: "Instance") -> int:
    """The greatest common divisor of all times. Every sequence has a cheapest timing on its multiples."""
    times = breakpoints(instance), instance.processing_time, instance.initial_setup
    step = math.gcd(*(int(np.gcd.reduce(each, axis=None)) for each in times))
    return step if step == 1 else math.gcd(step, int(np.gcd.reduce(instance.setup, axis=None)))


# ---- What a pair takes and costs. Each table is indexed by [before, job], and row n stands for the start.


def lags(instance: "Instance") -> Ints:
    """The least time from the end of one job to the end of the next."""
    return np.vstack([instance.setup, instance.initial_setup]) + instance.processing_time


def soonest_ends(instance: "Instance") -> Ints:
    """The first end that the release date allows. The table has one row if that depends on no neighbour."""
    if instance.setup_after_release:
        return instance.release_date + lags(instance)
    return hard_windows(instance)[0][None]


def pair_costs(instance: "Instance") -> Ints:
    return np.vstack([instance.setup_cost, instance.initial_setup_cost])


def has_pair_costs(instance: "Instance") -> bool:
    return not {"setup_cost", "initial_setup_cost"}.isdisjoint(instance.extensions)


def allowed_pairs(instance: "Instance") -> Flags:
    allowed = ~np.eye(len(instance) + 1, len(instance), dtype=np.bool_)
    if "forbidden" in instance.extensions:
        allowed[:-1] &= ~instance.forbidden
    if "precedence" in instance.extensions:  # neither backward, nor past a job that belongs between
        allowed[:-1] &= ~(precedes(instance).T | instance.chains[1])
        allowed[-1] = ~precedes(instance).any(axis=0)
    allowed[-1] &= ~instance.initial_forbidden
    return allowed


def allowed_lags(instance: "Instance") -> Ints:
    """The lags, with NEVER for a pair that is not allowed."""
    return np.where(allowed_pairs(instance), lags(instance), NEVER)


def along(sequence: Sequence[int] | Ints, first: Ints, pairs: Ints) -> Ints:
    """For each position of a sequence, its job's entry as the first or after its neighbour."""
    order = np.asarray(sequence, np.int64)
    return np.append(first[order[:1]], pairs[order[:-1], order[1:]])
