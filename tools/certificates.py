"""Test and measure certificates.

    python -m tools.certificates sound COUNT      hold the checker against brute force on so many instances
    python -m tools.certificates checks           remove each check, and break each rule, in turn
    python -m tools.certificates measure FOLDER SECONDS SOURCE...

`measure` proves and certifies each instance on one core, and keeps the certificates in FOLDER. A source is a
file, a folder, or RECIPE:JOBS:COUNT.
"""

import ast
import io
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path

import pytest

import instances
import psumaa
from psumaa.certificates import certified, checker, script
from tests.psumaa.certificates.soundness import try_one

TESTS = Path(__file__).parents[1] / "tests" / "psumaa" / "certificates"

# Each would let a false claim pass.
FAULTS = [
    ('waits = max(jobs["release_date"].max(), ', "waits = max(0, "),
    ("max(where=early > 0, initial=0))", "min(initial=0))"),
    ("sum(lag.max(axis=0).tolist())", "sum(length.tolist())"),
    ('["due_start"] - (bound - 1) //', '["due_start"] - (bound - 2) //'),
    ('["due_end"] + (bound - 1 -', '["due_end"] + (bound - 2 -'),
    ("times, times + lag]", "times]"),
    ("[own, times, ", "[own, "),
    ("int((model.pair_cost[-1] - least_cost).min())", "0"),
    (
        "least_lag = model.lag[:-1].min(axis=0, where=follows, initial=model.horizon)",
        "least_lag = model.lag[:-1].max(0)",
    ),
    ("if reached[0] == t:", "if False:"),
    ("= gain[t] + min(", "= min("),
    ('edges[t] + lags, "right")', 'edges[t + 1] - 1 + lags, "right")'),
    ("= by_next.min(axis=1)", "= DEAD"),
    ("np.minimum(by_next[live], ", "np.minimum(DEAD, "),
    ("np.minimum(closes, model.last))", "np.maximum(opens, model.first))"),
    ("closes >= model.lag[-1]", "opens >= model.lag[-1]"),
    ("through <= scale", "through < scale"),
    ("rest <= self.scale", "rest < self.scale"),
    ("for via in range(n):", "for via in ():"),
    ("flatnonzero(first <= last)", "flatnonzero(first < last)"),
    ("paid = labels.by(labels.last)[parent]", "paid = labels.cost[parent]"),
    ("labels.last + lag, *dates", "soonest, *dates"),
    ("(rival.by(own.first) <= own.cost)", "True"),
    ("(rival.by(own.last) <= least[order])", "True"),
    ("(origin[1:] != origin[:-1]) | ", ""),
    ('jobs["late_fee"] >= bound', 'jobs["late_fee"] > 0'),
    ("precedes.any(axis=1, where=too_dear)", "precedes.any(axis=1)"),
    ("np.minimum(multipliers, most)", "multipliers"),
    ('"makespan_cost"] * opens', '"makespan_cost"] * closes'),
    ("(bound - 1) // rate", "(bound - 2) // rate"),
    ("np.where(model.needed, table.last - distance, LARGE)", "table.last - distance"),
    ("np.maximum(soonest, free_until + 1)", "np.maximum(soonest, free_until + 2)"),
    ("labels.cost + rate * labels.first", "LARGE"),
    ("min(least, left_out)", "least"),
]


def sound(count: str) -> bool:
    tally = Counter()
    for seed in range(int(count)):
        tally += try_one(seed)
    print(f"no false claim passed: {dict(tally)}")
    return True


def broken_checkers() -> Iterator[tuple[str, str, str]]:
    """What is broken, the source, and the tests that should fail."""
    source = script()
    for call in ast.walk(ast.parse(source)):
        if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "require":
            lines = source.split("\n")
            lines[call.lineno - 1] = lines[call.lineno - 1].replace("require(", "slice(")
            yield f"without {ast.unparse(call.args[1])}", "\n".join(lines), "test_checker.py"
    for old, new in FAULTS:
        assert source.count(old) == 1, old
        yield f"with {new!r} for {old!r}", source.replace(old, new), "test_soundness.py"


def checks(*wanted: str) -> bool:
    caught = []
    for fault, source, tests in broken_checkers():
        if not wanted or any(part in fault for part in wanted):
            exec(source, vars(checker))
            with redirect_stdout(io.StringIO()):
                options = ["-x", "-p", "no:cacheprovider", "--tb=no", "-k", "not script", str(TESTS / tests)]
                caught.append(pytest.main(options) == pytest.ExitCode.TESTS_FAILED)
            print("caught" if caught[-1] else "MISSED", fault, flush=True)
    print(f"{sum(caught)} of {len(caught)} were caught")
    return all(caught)


def read(source: str) -> list[psumaa.Instance]:
    if Path(source).exists():
        return list(psumaa.read_all(source))
    recipe, size, count = source.split(":")
    grid = len(instances.recipes.RECIPES[recipe].grid)
    return [instances.generate(recipe, int(size), 2027, k * grid // int(count)) for k in range(int(count))]


def measure(folder: str, seconds: str, *sources: str) -> bool:
    print("instance,jobs,cost,proven,certified,CPU seconds to solve,to certify,bytes")
    for instance in (each for source in sources for each in read(source)):
        psumaa.methods.prepare(psumaa.methods.load_method("exact"), instance)
        file, began = Path(folder, f"{instance.name}.json.gz"), time.process_time()
        result = psumaa.solve(instance, "exact", time_limit=float(seconds))
        solved = time.process_time()
        status = certified(instance, result, file, float(seconds)).details["certificate"]
        times = f"{solved - began:.2f},{time.process_time() - solved:.2f}"
        bound = (
            {"optimal": result.cost, None: 0}.get(status)
            if status != "bound"
            else psumaa.verify(file).scaled_bound
        )
        size = file.stat().st_size if status else 0
        print(
            instance.name,
            len(instance),
            result.cost,
            result.lower_bound,
            bound,
            times,
            size,
            sep=",",
            flush=True,
        )
    return True


if __name__ == "__main__":
    sys.exit(not {"sound": sound, "checks": checks, "measure": measure}[sys.argv[1]](*sys.argv[2:]))
