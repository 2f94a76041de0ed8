"""Tours and landings against their published values, with one core: a psumaa method, or DIDPPy's CABS.

python -m tools.hard_windows SOLVER SECONDS VALUES.csv RUNS.csv FILE...

SOLVER is `cabs` (tours only; pip install didppy) or a method's name. Each run is appended to RUNS.csv. A file
that the solver has proven there, or has had this long for, is not run again.
"""

import csv
import sys
import time
from pathlib import Path

import numpy as np

import psumaa
from tools.tours import read_numbers, read_tour

FIELDS = ("solver", "file", "limit", "cost", "bound", "seconds")
ROUNDING = 0.005  # published values have two decimals


def run_method(method: str, path: Path, seconds: float) -> tuple[float, float, float]:
    instance = psumaa.read(path) if path.name.startswith("airland") else read_tour(path)
    try:
        result = psumaa.solve(instance, method, time_limit=seconds)
    except psumaa.NoScheduleError as error:
        return np.inf, np.inf if error.proven else 0, seconds
    return result.cost, result.lower_bound or 0, result.seconds


def run_cabs(path: Path, seconds: float) -> tuple[float, float, float]:
    """The usual model: time as a resource, deadlines by shortest paths, and the cheapest ways in and out."""
    import didppy as dp

    travel, windows, scale = read_numbers(path)
    n, (opens, closes), shortest = len(travel), windows.T.tolist(), travel.copy()
    for via in range(1, n):
        shortest = np.minimum(shortest, shortest[:, via, None] + shortest[via])
    started, model = time.perf_counter(), dp.Model()
    place = model.add_object_type(number=n)
    left = model.add_set_var(object_type=place, target=list(range(1, n)))
    here = model.add_element_var(object_type=place, target=0)
    now = model.add_int_resource_var(target=0, less_is_better=True)
    direct, fastest = model.add_int_table(travel.tolist()), model.add_int_table(shortest.tolist())
    for to in range(1, n):
        arrival = now + direct[here, to]
        visit = dp.Transition(
            name=str(to),
            cost=direct[here, to] + dp.IntExpr.state_cost(),
            preconditions=[left.contains(to), arrival <= closes[to]],
            effects=[(left, left.remove(to)), (here, to), (now, dp.max(arrival, opens[to]))],
        )
        model.add_transition(visit)
        model.add_state_constr(~left.contains(to) | (now + fastest[here, to] <= closes[to]))
    model.add_base_case([left.is_empty(), now + direct[here, 0] <= closes[0]], cost=direct[here, 0])
    others = travel + np.eye(n, dtype=int) * travel.max()
    way_in, way_out = (model.add_int_table(others.min(axis=axis).tolist()) for axis in (0, 1))
    model.add_dual_bound(way_in[left] + way_in[0])
    model.add_dual_bound(way_out[left] + way_out[here])
    found = dp.CABS(model, time_limit=seconds, quiet=True, threads=1).search()
    cost = np.inf if found.cost is None else found.cost / scale
    return cost, cost if found.is_optimal else (found.best_bound or 0) / scale, time.perf_counter() - started


def rows_of(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def main(solver: str, seconds: float, values: Path, runs: Path, files: list[Path]) -> None:
    published = {row["name"]: float(row["value"]) for row in rows_of(values)}
    last = {row["file"]: row for row in rows_of(runs) if row["solver"] == solver}
    with runs.open("a", newline="", buffering=1) as stream:
        writer = csv.DictWriter(stream, FIELDS)
        if not stream.tell():
            writer.writeheader()
        for path in files:
            row = last.get(path.name)
            if row is None or (float(row["bound"]) < float(row["cost"]) and float(row["limit"]) < seconds):
                found = run_cabs(path, seconds) if solver == "cabs" else run_method(solver, path, seconds)
                last[path.name] = dict(zip(FIELDS, (solver, path.name, seconds, *found), strict=True))
                writer.writerow(last[path.name])

    value = np.array([published.get(path.name) or published[path.stem] for path in files])
    cost, bound, spent = (np.array([float(last[path.name][field]) for path in files]) for field in FIELDS[3:])
    for index in np.flatnonzero((bound < cost) | (np.abs(cost - value) > ROUNDING)):
        print(f"{files[index].name}: cost {cost[index]}, bound {bound[index]}, published {value[index]}")
    print(
        f"{solver}, {len(files)} files: {(cost <= value + ROUNDING).sum()} reach the published value, "
        f"{(bound == cost).sum()} are proven, {(cost < value - ROUNDING).sum()} cost less, "
        f"{(bound > value + ROUNDING).sum()} have a bound above it; "
        f"{spent.sum():.1f} s in all, and {spent.max():.2f} s at most"
    )


if __name__ == "__main__":
    if len(sys.argv) < 6:
        sys.exit(__doc__)
    values, runs, *files = map(Path, sys.argv[3:])
    main(sys.argv[1], float(sys.argv[2]), values, runs, files)
