"""A fault for each rule by which the network prunes: (rule, old text, new text), by file and tests."""

_GUARD = "tests/milp/network/test_guard.py"
_PROVER = f"{_GUARD}::test_the_prover_finds_the_optimum_that_it_is_told_of"
_SEARCH = f"{_GUARD}::test_the_label_search_alone_finds_it"
_TREE = f"{_GUARD}::test_branching_finds_it_or_stops_with_a_valid_bound"

FAULTS = {
    ("milp/network/grid.py", _PROVER): [
        ("release dates", "(shortest, instance.release_date +", "(shortest, 1 + instance.release_date +"),
        ("deadlines", "np.minimum(instance.deadline, horizon)", "np.minimum(instance.deadline - 1, horizon)"),
        ("forbidden pairs", "&= ~instance.forbidden", "&= ~(instance.forbidden | instance.forbidden.T)"),
        ("affordable ends", "int(setups.sum()) + unavoidable", "int(setups.sum())"),
        ("horizon: release dates", "initial=instance.release_date.max()", "initial=0"),
        ("horizon: lateness", "end - before_end - past", "end - before_end // 2 - past"),
        ("common step", "in (*times, *limits)", "in times"),
        ("coarse penalties", "moments + grid.step - 1", "moments"),
        ("coarse lags", "lag // step, earliest", "-(-lag // step), earliest"),
    ],
    ("milp/network/exchange.py", _SEARCH): [
        ("twins: setup costs", '{"setup", "setup_cost", "forbidden"}', '{"setup", "forbidden"}'),
        ("twins: forbidden pairs", '{"setup", "setup_cost", "forbidden"}', '{"setup", "setup_cost"}'),
        (
            "twins: first costs",
            "instance.initial_setup, instance.initial_setup_cost",
            "instance.initial_setup",
        ),
        ("exchange: the gain", "last - setup - jobs.processing_time[job]", "last - setup - 1"),
        ("exchange: ties", "jobs.due_end[before] + (job < before)", "jobs.due_end[before] + 1"),
        ("exchange: release dates", "return start >=", "return first >="),
        ("exchange: deadlines", " and last <= jobs.deadline[before]", ""),
    ],
    ("milp/network/exchange.py", f"{_PROVER}[fine twins]"): [
        ("exchange: coarse steps", "0 if grid.exact else grid.step - 1", "0"),
    ],
    ("milp/network/empty_time.py", f"{_PROVER}[empty time]"): [
        ("cuts: the time kept", ".sum()), instance.horizon", ".sum()) // 2, instance.horizon"),
        ("cuts: release dates", "[0, horizon], soonest,", "[0, horizon],"),
        ("cuts: deadlines", "soonest, instance.deadline,", "soonest,"),
    ],
    ("milp/network/relaxation.py", _PROVER): [
        ("pruning at the ceiling", "self.behind, self.limit,", "self.behind, self.limit - 1,"),
        ("rounding the bound", "scaled(-value - int", "scaled(-value - 1 - int"),
        ("setup prices", "arc_costs(instance).T, hopeless", "arc_costs(instance).T + 1, hopeless"),
        ("halving the steps", "2 * first, 2 * last + 1", "2 * first, 2 * last"),
    ],
    ("milp/network/build.py", _PROVER): [
        ("memory", "np.minimum(last[1:, 0], closes)", "np.minimum(last[1:, 0], closes - 2)"),
    ],
    ("milp/network/passes.py", _PROVER): [
        ("no i-j-i", "two.single(v.splat(0), len(prices.multiplier) + 1)", "two.single(v.splat(0), 0)"),
    ],
    ("milp/network/prover.py", _PROVER): [
        (
            "dives",
            "trunk.bound, trunk.work = diver.relaxation.bound,",
            "trunk.bound, trunk.work = trunk.ceiling + 1,",
        ),
    ],
    ("milp/network/search.py", _SEARCH): [
        ("labels: waiting", "instance.due_start) // grid.step", "instance.due_start) // grid.step - 1"),
        ("labels: urgent jobs", "deadline=deadline[urgent]", "deadline=deadline[urgent] - 1"),
    ],
    ("milp/network/extend.py", _SEARCH): [
        ("labels: the way on", "second if repeats else best", "second"),
    ],
    ("milp/network/search.py", _PROVER): [
        ("labels: a cut beam", "if count < len(children):", "if False:"),
    ],
    ("milp/network/splits.py", _TREE): [
        (
            "split at an arc",
            "leaves != enters if holds else leaves & enters",
            "leaves != enters if holds else leaves",
        ),
        ("split at the end", "== self.job) != holds] = 0", "<= self.job) != holds] = 0"),
    ],
    ("milp/network/splits.py", f"{_GUARD}::test_a_split_at_a_step_loses_no_lane"): [
        ("split at a step", "by_then if holds else ~by_then", "by_then >> 1 if holds else ~by_then"),
    ],
    ("milp/network/tree.py", _TREE): [
        ("the tree's bound", "[cost, *self._in_hand.values(), ", "[cost, "),
    ],
    ("milp/quick_bound.py", f"{_GUARD}::test_the_quick_bound_is_valid"): [
        ("quick bound: release dates", "max(forced, lateness) + ", "forced + lateness + "),
        ("quick bound: setup costs", "int((first - later).min())", "int(first.min())"),
    ],
}
