"""Faults for tools/planted_faults.py: (name, old text, new text), by file and by the tests that must fail.

A rule is either made unsound, or turned off. An engine is turned off.
"""

_RULES = "tests/milp/core/test_dominance.py"
_TIME = "tests/milp/engines/test_time_indexed.py"
_POSITION = "tests/milp/engines/test_position_indexed.py"
_MANY = "tests/milp/engines/test_many_jobs.py"
_FAMILIES = "tests/milp/lagrangian/test_families.py"
_FURTHER = "tests/milp/test_further_rules.py"
_RELAXATION = "tests/milp/lagrangian/test_relaxation.py"


def _off(name, line, value="None"):
    """Return before this line of a function's body."""
    return f"{name} off", line, f"return {value}\n    {line}"


FAULTS = {
    ("milp/engines/enumeration.py", _POSITION): [_off("enumeration", "instance, n, best =")],
    ("milp/engines/position_indexed.py", _POSITION): [
        _off("position-indexed", "instance, cutoff = _without"),
        _off("head start", "start = time_indexed.first_grid"),
        (
            "positions: earliest",
            "np.maximum(np.sort(earliest), busy)",
            "np.maximum(np.sort(earliest), busy + 1)",
        ),
        ("positions: latest", "np.append(0, busy)[follow]", "busy[follow]"),
        ("needless time", ' or "deadline" in rules', ""),
    ],
    ("milp/engines/time_indexed.py", _TIME): [_off("over-pruning", "trunk = node.relaxation\n    for")],
    ("milp/engines/time_indexed.py", _FAMILIES): [
        _off("time-indexed", 'network = f"the network for'),
    ],
    ("milp/lagrangian/families.py", _FAMILIES): [_off("families", "if (instance.setup >=")],
    ("milp/engines/batches.py", "tests/milp/engines/test_batches.py"): [
        _off("batches", "instance, best = bounds"),
        ("batches: dominance", "while kept and now - begin > young and", "while kept and"),
        ("batches: older ones", "if now - begin > young and value ==", "if value =="),
        ("batches: samples", "dual.evaluate(ascent.centre, 1)", "dual.evaluate(ascent.centre, 7)"),
    ],
    ("milp/engines/many_jobs.py", _MANY): [
        _off("many jobs", "instance = bounds.instance\n    too_large"),
        ("lifting off", "missed >= _MISSED", "missed < 0"),
        ("capped bounds", "self.outer.raise_lower(self.lower or 0)", "self.outer.raise_lower(2 * bound)"),
    ],
    ("milp/engines/time_prices.py", "tests/milp/engines/test_time_prices.py"): [
        _off("time prices", "instance, relaxation ="),
        ("time prices: ends", "for kind in range(3):", "for kind in range(2):"),
        ("time prices: optional jobs", "each = needed * np.minimum", "each = np.minimum"),
        ("time prices: makespan", "max(where=model.must_run(instance), ", "max("),
    ],
    ("milp/engines/infeasibility.py", "tests/milp/engines/test_infeasibility.py"): [
        _off("small causes", "if model.unhandled_rules")
    ],
    ("milp/core/windows.py", _RULES): [
        ("cutoff windows off", "np.maximum(earliest, first), np.minimum(latest, last)", "earliest, latest"),
        _off("horizon", "longest = np.sort", "instance.horizon"),
        ("earliest ends off", "while waiting.any() and", "ends = released\n    while False and"),
        ("precedences off", "windows.before |= (", "_ = ("),
        _off("dropping arcs", "earliest, latest, before, distance ="),
        _off("narrowing", "earliest, latest, lag, before ="),
    ],
    ("milp/core/windows.py", _TIME): [
        ("cutoff windows", "slack + least - pairs)", "slack - pairs)"),
        ("horizon", "end - before_end - past", "end - before_end // 2 - past"),
        ("earliest ends", "while waiting.any() and", "while False and"),
    ],
    ("milp/core/windows.py", _POSITION): [
        ("precedences", "windows.distance > windows.latest", "windows.distance >= windows.latest"),
        ("dropping arcs", "placed = fits_before | fits_after", "placed = fits_after"),
        ("narrowing", "np.where(before.any(axis=1), (", "np.where(True, ("),
    ],
    ("milp/core/twins.py", _RULES): [
        ("twins: pair costs", "    if instance.extensions:", "    if False:"),
        ("twins off", "classes = alike.argmax(axis=1)", "classes = jobs.copy()"),
        ("order of twins off", "before = rank[:, None] < rank", "before = rank[:, None] < 0 * rank"),
        ("order of twins: dates", "for date in dates:", "for date in dates[1:]:"),
        ("exchange off", "return possible and", "return False and"),
    ],
    ("milp/core/twins.py", _TIME): [
        ("exchange: ties", "jobs.due_end[before] + (job < before)", "jobs.due_end[before] + 1"),
        ("exchange: release dates", "possible = start >=", "possible = first >="),
        ("exchange: deadlines", " and last <= jobs.deadline[before]", ""),
    ],
    ("milp/core/twins.py", _FURTHER): [
        ("twins: late fees", "alone = (instance.late_fee > 0)", "alone = (instance.late_fee < 0)"),
        ("twins: waiting setups", "(instance.release_date > 0))", "(instance.release_date < 0))"),
        ("twins: precedences", 'if "precedence" in instance.extensions:', "if False:"),
    ],
    ("milp/lagrangian/relaxation.py", _FURTHER): [
        (
            "multipliers above rejection costs",
            "= model.rejection_costs(instance)",
            "= model.rejection_costs(instance) + 1",
        )
    ],
    ("milp/core/empty_time.py", _RULES): [("empty time off", "[lengths > 0]", "[lengths < 0]")],
    ("milp/core/empty_time.py", _TIME): [
        ("empty time", "np.diff(times) - 2 * work", "np.diff(times) - work")
    ],
    ("milp/core/labels.py", _RULES): [
        (
            "label dominance off",
            "siblings.newest, layer.tally[0] = -1, used,",
            "siblings.newest, layer.tally[0] = -1, -1,",
        ),
        ("urgent jobs off", "if other != job:", "if other < 0:"),
        ("waiting off", "if ahead < rival.slope * (rival.last - rival.first):", "if ahead > NEVER:"),
    ],
    ("milp/core/labels.py", _POSITION): [
        ("urgent jobs", "data.latest - max(load, distance)", "data.latest - max(load, distance) - 1"),
        ("repeated neighbour", "(second if repeats else best)", "second"),
        (
            "cut labels",
            "self._least_cut, layer.tally[0] = min(self._least_cut, cut), width",
            "layer.tally[0] = width",
        ),
    ],
    ("milp/core/tree.py", _FAMILIES): [("open nodes", ", *(n.bound for n in self._open)]", "]")],
    ("milp/lagrangian/grid.py", _TIME): [
        ("coarse costs", "(steps + 1) * grid.step - 1", "steps * grid.step"),
        ("coarse lags", "model.lags(instance) // step", "-(-model.lags(instance) // step)"),
    ],
    ("milp/lagrangian/relaxation.py", _TIME): [
        (
            "pruning",
            "limit = scaled(self.cutoff, self.shift) -",
            "limit = scaled(self.cutoff - 1, self.shift) -",
        ),
        ("halving", "2 * WIDTH * (last + 1) - 1", "2 * WIDTH * last"),
    ],
    ("milp/lagrangian/relaxation.py", _RELAXATION): [
        ("pruning off", "limit = scaled(self.cutoff, self.shift) -", "limit = RANGE + 0 *"),
        ("memory off", "split or build.plain_split", "build.plain_split"),
    ],
    ("milp/lagrangian/splits.py", _TIME): [
        ("split at an arc", "leaves != enters if", "leaves | enters if"),
        (
            "split at a step",
            "by_then if self.holds else ~by_then",
            "by_then if self.holds else ~(2 * by_then + 1)",
        ),
    ],
    ("milp/lagrangian/splits.py", _FAMILIES): [("split by family", ", ~used[families.of]]", "]")],
    ("milp/lagrangian/sweep.py", _MANY): [
        ("sweep: windows", "scaled(max(0, cutoff + 1 - bound), self.tables.shift) + 1", "0"),
        ("sweep: rejection costs", "np.minimum(multipliers, self._rejection)", "multipliers + 1"),
        ("sweep: coarse costs", "spread=0 if grid.exact else grid.step - 1", "spread=0"),
    ],
}
