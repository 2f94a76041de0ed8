"""Faults for branching on families and for the sweep, in the form of tools/network_faults.py."""

_TREE = "tests/milp/branching/test_guard.py"
_EASIER = f"{_TREE}::test_a_simplified_instance_costs_no_more"
_SWEEP = "tests/milp/large/test_sweep.py"

FAULTS = {
    ("milp/branching/problem.py", _TREE): [
        (
            "families, idle before a job",
            "rests_until=rests_until // step",
            "rests_until=rests_until // step - 1",
        ),
        ("families, idle for a release date", "np.maximum(wanted, ready)", "wanted"),
        ("families, idle after a job", "rests_from=wanted // step", "rests_from=wanted // step + 1"),
        (
            "families, idle after a deadline",
            "np.minimum(instance.due_start, instance.deadline)",
            "instance.due_start",
        ),
        ("families, earliest end of all", "int(shortest.sum()) // step", "int(shortest.sum()) // step + 1"),
        ("families, earliest end", "instance.due_start - ceiling //", "instance.due_start + 1 - ceiling //"),
        ("families, latest end", "instance.due_end + ceiling //", "instance.due_end - 1 + ceiling //"),
        ("families, horizon", "key=least_cost) - 1", "key=least_cost) - 2"),
        ("families, twins' setup costs", "for table in (setup, fee)", "for table in (setup,)"),
        ("families, twins' first setups", "square.T, table[n]]", "square.T]"),
        (
            "families, rounding of prices",
            "return scaled(np.minimum(costs, top), shift)",
            "return (-scaled(-np.minimum(costs, top), shift))",
        ),
    ],
    ("milp/branching/graph.py", _TREE): [
        ("families, exchange ties", "kept + (problem.rank[job] < problem.rank[before])", "kept + 1"),
        ("families, unreachable idle lanes", "((stay + seeds) ^ stay | seeds) & stay", "seeds"),
        (
            "families, rounds for short lags",
            "(WIDTH + shortest - 1) // shortest",
            "min(2, (WIDTH + shortest - 1) // shortest)",
        ),
    ],
    ("milp/branching/passes.py", _TREE): [
        (
            "families, pruning limit",
            "v.subtract(v.splat(limit), after)",
            "v.subtract(v.splat(limit - 1), after)",
        ),
        ("families, backward idle", "_only(cell.stay & 1, label)", "_only(0, label)"),
    ],
    ("milp/branching/decisions.py", _TREE): [
        (
            "families, family of a setup",
            "lanes_between(lane, lane + own - 1)",
            "lanes_between(lane, lane + own)",
        ),
        (
            "families, family at the end",
            "ALL_LANES if cell.idle else lanes_between(lane, WIDTH)",
            "ALL_LANES if cell.idle else 0",
        ),
        ("families, families that no path serves", "(*groups, ~used[families.of])", "groups"),
        ("families, halves of a window", "(first + last) // 2 + 1, last)", "(first + last) // 2 + 2, last)"),
    ],
    ("milp/branching/labels.py", _TREE): [
        ("families, search: waiting", "prefix.last + lag, problem.rests_until[job])", "prefix.last + lag)"),
        (
            "families, search: urgent job",
            "span[n + 1, job, 1] - problem.length[job]",
            "span[n + 1, job, 1] - problem.length[job] - 1",
        ),
        ("families, search: second best", "second if repeats else best", "second"),
        ("families, search: merging", "<= pool.costs[source])", ">= pool.costs[source])"),
    ],
    ("milp/branching/nodes.py", _TREE): [
        ("families, a search that gave up", "return outcome != labels.GAVE_UP", "return True"),
    ],
    ("milp/branching/tree.py", _TREE): [
        (
            "families, bound of the tree",
            "[entry[0] for entry in self.open[:1]]",
            "[entry[0] for entry in self.open[-1:]]",
        ),
    ],
    ("milp/branching/simplify.py", _EASIER): [
        ("families, coarse due start", "(instance.due_start + 1) // step - 1", "instance.due_start // step"),
        ("families, coarse due end", "-(-instance.due_end // step)", "instance.due_end // step"),
        ("families, least setup", "row[..., jobs].min(axis=-1)", "row[..., jobs].max(axis=-1)"),
    ],
    ("milp/large/sweep.py", _SWEEP): [
        (
            "sweep: dropping labels",
            "v.load(sweep.hub, place - sweep.cut)\n    needed",
            "v.load(sweep.hub, place - 1)\n    needed",
        ),
        (
            "sweep: the hub's neighbour",
            "data.length - sweep.cut), len(sweep.jobs))",
            "data.length - sweep.cut), 0)",
        ),
        ("sweep: nearest predecessors", "v.minimum(label[1], needed)", "v.minimum(label[0], needed)"),
        ("sweep: short lags", "shortest < WIDTH", "shortest < 0"),
        ("sweep: windows", "v.splat(slack + 1)", "v.splat(-RANGE // 64)"),
    ],
    ("milp/large/relaxation.py", _SWEEP): [
        ("sweep: least fee", "np.maximum(0, fees - self.least_fee)", "fees"),
        ("sweep: coarse earliness", "(0 if grid.exact else grid.step - 1)", "0"),
    ],
}
