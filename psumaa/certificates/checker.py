"""Check a psumaa certificate:  python verify.py FILE...

A certificate holds an instance of one-machine scheduling, the claim that no schedule costs less than a bound,
and a proof. This script trusts none of it, runs none of it, and needs only Python 3.11 and numpy. It exits
with 0 and says what is proven, or with 1 and names the step that fails.

The model. One machine runs each job once, one at a time, from time 0, and may stand idle. A job takes its
`processing_time`, starts no sooner than its `release_date` and ends no later than its `deadline`. It pays its
`earliness_cost` for each unit of time that it ends before `due_start`, its `tardiness_cost` for each unit
after `due_end`, and its `late_fee` if there is any such unit. If j runs right after i, which
`forbidden[i][j]` rules out, then `setup[i][j]` passes between them and `setup_cost[i][j]` is paid. The first
job has `initial_forbidden`, `initial_setup` and `initial_setup_cost` instead. With `setup_after_release`, a
setup too begins no sooner than its job's release date. A job with a `rejection_cost` may be left out at that
cost. For a pair [i, j] of `precedence`, j runs only if i has run. Each unit of time until the last job ends
costs `makespan_cost`.

The argument. For a fixed sequence these are constraints on differences, with whole numbers, so whole times
suffice. Call a schedule *cheaper* if it costs less than the bound and ends by the horizon of `make_model`.
Each rule below drops only what no cheaper schedule needs, and a proof holds when nothing is left.

The arithmetic. All numbers are integers. Those in numpy have 64 bits: times, costs and sums of multipliers or
prices are checked to be within LARGE, no table entry is above DEAD, and no sum reaches 8 * LARGE = 2**63.
"""

import hashlib
import json
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

VERSION = 1
MAX_BYTES = 2**27  # of the file, and of its text once unpacked
MAX_MARKS = 100_000  # brackets, braces and quotation marks in the text
MAX_JOBS, MAX_VALUE, MAX_SCALE, MAX_COST = 5_000, 10**15, 10**9, 10**18
MAX_BREAKPOINTS = 20_000
MAX_SEARCH_JOBS, MAX_PERIODS = 1_000, 500_000
MAX_ENTRIES = 10_000_000  # periods times jobs
MAX_LABELS = 5_000_000  # at one time
MAX_WORK = 10**11  # array elements handled, roughly: up to an hour
BATCH = 2**15  # pairs of a label and a job that are handled together
LARGE, DEAD = 2**60, 2**61

Array = Any  # of numpy


class RefusedError(Exception):
    """The certificate proves nothing."""


class FalseClaimError(RefusedError):
    """The search met a schedule that costs less than the bound. `cost` is the least of all."""

    cost: int


def require(holds: Any, otherwise: str) -> None:
    if not holds:
        raise RefusedError(otherwise)


class Meter:
    """Counts the work of a check, and the labels that its search keeps."""

    work = labels = 0

    def spend(self, amount: int) -> None:
        self.work += amount
        require(self.work <= MAX_WORK, "checking it takes too much work")

    def hold(self, count: int) -> None:
        require(count <= MAX_LABELS, "a batch of the search has too many labels")
        self.spend(4 * int(count))


# ---- Reading


def read(path: Any) -> bytes:
    with Path(path).open("rb") as file:
        return file.read(MAX_BYTES + 1)


def parse(data: bytes) -> Any:
    """The JSON value in a file's bytes, which may be packed with gzip."""
    require(len(data) <= MAX_BYTES, f"it has more than {MAX_BYTES} bytes")
    try:
        if data.startswith(b"\x1f\x8b"):
            unpacker = zlib.decompressobj(wbits=31)
            data = unpacker.decompress(data, MAX_BYTES + 1)
            require(len(data) <= MAX_BYTES, f"it unpacks to more than {MAX_BYTES} bytes")
            require(unpacker.eof and not unpacker.unused_data, "the gzip data are cut, or followed by more")
        require(sum(map(data.count, b'[{"')) <= MAX_MARKS, "it has too many lists, objects or texts")
        return json.loads(data.decode("utf-8-sig"), object_pairs_hook=without_duplicates)
    except (ValueError, RecursionError, zlib.error) as error:
        raise RefusedError(f"it is damaged, cut or not JSON ({error!s:.100})") from None


def without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    require(len(dict(pairs)) == len(pairs), "an object has the same key twice")
    return dict(pairs)


def keys(value: Any, needed: list[str], optional: tuple[str, ...] = ()) -> None:
    require(type(value) is dict, "it is not a JSON object")
    for key in needed:
        require(key in value, f"the key {key!r} is missing")
    for key in value:
        require(key in needed or key in optional, f"the key {key!a:.40} is unknown to this checker")


def length(name: str, value: Any, least: int, most: int) -> int:
    require(type(value) is list, f"{name} is not a list")
    require(least <= len(value) <= most, f"{name} has {len(value)} entries, and needs {least} to {most}")
    return len(value)


def integers(name: str, values: Any, count: int, least: int, most: int) -> Array:
    length(name, values, count, count)
    require(set(map(type, values)) <= {int}, f"{name} holds something other than whole numbers")
    require(
        not values or least <= min(values) <= max(values) <= most, f"{name} must lie from {least} to {most}"
    )
    return np.array(values, np.int64)


def integer(name: str, value: Any, least: int, most: int) -> int:
    return int(integers(name, [value], 1, least, most)[0])


# ---- The instance

# Each keyword's dimensions, least value and greatest value, in the order of the hash.
FIELDS = {
    "processing_time": (1, 1, MAX_VALUE),
    "due_start": (1, -MAX_VALUE, MAX_VALUE),
    "due_end": (1, -MAX_VALUE, MAX_VALUE),
    "earliness_cost": (1, 0, MAX_VALUE),
    "tardiness_cost": (1, 0, MAX_VALUE),
    "setup": (2, 0, MAX_VALUE),
    "initial_setup": (1, 0, MAX_VALUE),
    "release_date": (1, 0, MAX_VALUE),
    "deadline": (1, -MAX_VALUE, MAX_VALUE),
    "setup_cost": (2, 0, MAX_VALUE),
    "initial_setup_cost": (1, 0, MAX_VALUE),
    "forbidden": (2, 0, 1),
    "initial_forbidden": (1, 0, 1),
    "precedence": (2, 0, MAX_JOBS),
    "rejection_cost": (1, 0, MAX_VALUE),
    "late_fee": (1, 0, MAX_VALUE),
    "makespan_cost": (0, 0, MAX_VALUE),
    "setup_after_release": (0, 0, 1),
}
NEEDED, ALWAYS_HASHED, MAY_BE_NULL = list(FIELDS)[:5], list(FIELDS)[:7], ("deadline", "rejection_cost")


def read_field(field: str, values: Any, n: int) -> Array:
    dimensions, least, most = FIELDS[field]
    if field == "precedence":
        length(field, values, 0, MAX_MARKS)
        pairs = [integers(f"a pair of {field}", pair, 2, 0, n - 1) for pair in values]
        return np.unique(np.array(pairs, np.int64).reshape(-1, 2), axis=0)
    if dimensions == 0:
        return np.array(integer(field, values, least, most))
    length(field, values, n, n)
    if dimensions == 2:
        array = np.array([integers(f"a row of {field}", row, n, least, most) for row in values])
        np.fill_diagonal(array, 0)
        return array
    absent = [value is None and field in MAY_BE_NULL for value in values]
    numbers = [0 if none else value for value, none in zip(values, absent, strict=True)]
    return np.where(absent, LARGE, integers(field, numbers, n, least, most))


def read_instance(given: Any) -> tuple[dict[str, Array], int, str]:
    """The arrays, what the user's costs were multiplied by, and the SHA-256 that psumaa gives these numbers.

    A keyword that is left out is 0, empty, or if it may be null LARGE. The name and the labels prove nothing.
    """
    keys(given, NEEDED, (*FIELDS, "time_scale", "rate_scale", "name", "labels"))
    n = length("processing_time", given["processing_time"], 1, MAX_JOBS)
    require(type(given.get("name", "")) is str, "the name is not a text")
    length("labels", given.get("labels", [""] * n), n, n)
    time_scale, rate_scale = (integer(k, given.get(k, 1), 1, MAX_SCALE) for k in ("time_scale", "rate_scale"))
    digest, arrays = hashlib.sha256(f"psumaa 1 {n} {time_scale} {rate_scale}\n".encode()), {}
    for field, (dimensions, _, _) in FIELDS.items():
        default = -1 if field == "precedence" else LARGE if field in MAY_BE_NULL else 0
        array = np.broadcast_to(np.int64(default), (0, 2) if field == "precedence" else (n,) * dimensions)
        array = arrays[field] = read_field(field, given[field], n) if field in given else array
        if field in ALWAYS_HASHED or (array != default).any():
            digest.update(b"" if field in ALWAYS_HASHED else field.encode())
            digest.update(np.ascontiguousarray(array, "<i8").data)
    require((arrays["due_start"] <= arrays["due_end"]).all(), "a due_start is after its due_end")
    return arrays, time_scale * rate_scale, digest.hexdigest()


def schedule_cost(jobs: dict[str, Array], schedule: Any) -> int:
    """Check a schedule against the model, in Python's own integers."""
    keys(schedule, ["sequence", "start"])
    n = len(jobs["processing_time"])
    count = length("sequence", schedule["sequence"], 0, n)
    sequence = integers("sequence", schedule["sequence"], count, 0, n - 1).tolist()
    starts = integers("start", schedule["start"], count, 0, LARGE).tolist()
    place = {job: index for index, job in enumerate(sequence)}
    left_out = [cost for job, cost in enumerate(jobs["rejection_cost"].tolist()) if job not in place]
    require(len(place) == count and LARGE not in left_out, "it does not run each job once")
    for i, j in jobs["precedence"].tolist():
        require(j not in place or place.get(i, n) < place[j], f"job {j} runs before job {i} has")
    cost, end = sum(left_out), 0
    for before, j, start in zip([None, *sequence], sequence, starts, strict=False):
        job = {field: int(array[j]) for field, array in jobs.items() if array.ndim == 1}
        setup, paid = job["initial_setup"], job["initial_setup_cost"]
        require(before is not None or not job["initial_forbidden"], f"job {j} may not come first")
        if before is not None:
            require(not jobs["forbidden"][before, j], f"job {j} may not follow job {before}")
            setup, paid = int(jobs["setup"][before, j]), int(jobs["setup_cost"][before, j])
        require(start >= end + setup, f"job {j} starts before the machine is free and set up")
        begins = start - setup * int(jobs["setup_after_release"])
        require(begins >= job["release_date"], f"job {j} starts before its release date")
        end = start + job["processing_time"]
        require(end <= job["deadline"], f"job {j} ends after its deadline")
        cost += paid + job["earliness_cost"] * max(0, job["due_start"] - end)
        cost += job["tardiness_cost"] * max(0, end - job["due_end"]) + job["late_fee"] * (
            end > job["due_end"]
        )
    return cost + int(jobs["makespan_cost"]) * end


class Model(NamedTuple):
    """The instance as the proofs see it. In a cheaper schedule, job j ends from `first[j]` to `last[j]`.

    That is, if it runs, as it does if it is `needed`. The tables go by [job before, job], and their row n
    stands for the start. A `lag` is the least time from the one end to the other.
    """

    jobs: dict[str, Array]
    bound: int
    horizon: int
    first: Array
    last: Array
    lag: Array
    pair_cost: Array
    allowed: Array
    precedes: Array
    needed: Array

    def cost(self, job: Array, first: Array, last: Array) -> Array:
        """The least that a job pays for ending at a time from `first` to `last`, both within the horizon."""
        early = self.jobs["earliness_cost"][job] * np.maximum(0, self.jobs["due_start"][job] - last)
        late = np.maximum(0, first - self.jobs["due_end"][job])
        return early + self.jobs["tardiness_cost"][job] * late + self.jobs["late_fee"][job] * (late > 0)


def order(jobs: dict[str, Array]) -> tuple[Array, Array]:
    """Whether a chain of precedences leads from one job to another, and the pairs that may be neighbours."""
    n, pairs = len(jobs["processing_time"]), jobs["precedence"]
    precedes, within_chains = np.zeros((n, n), np.bool_), np.intersect1d(*pairs.T)
    precedes[pairs[:, 0], pairs[:, 1]] = True
    for via in within_chains:
        precedes[precedes[:, via]] |= precedes[via]
    require(not precedes.diagonal().any(), "its precedences form a cycle")
    allowed = (jobs["forbidden"] == 0) & ~precedes.T & ~np.eye(n, dtype=np.bool_)
    for via in within_chains:
        allowed[precedes[:, via]] &= ~precedes[via]
    return precedes, np.vstack([allowed, (jobs["initial_forbidden"] == 0) & ~precedes.any(axis=0)])


def make_model(jobs: dict[str, Array], bound: int) -> Model:
    """After the last release date, and the last `due_start` with an earliness cost, idle time gains nothing.
    So if any schedule costs less than the bound, one does that ends by then plus each job's longest lag.
    No cost is negative, so in it neither a single job nor the makespan costs as much as the bound.
    """
    length, early, late = jobs["processing_time"], jobs["earliness_cost"], jobs["tardiness_cost"]
    lag = np.vstack([jobs["setup"], jobs["initial_setup"]]) + length
    pair_cost = np.vstack([jobs["setup_cost"], jobs["initial_setup_cost"]])
    (precedes, allowed), optional, rate = (
        order(jobs),
        jobs["rejection_cost"] < LARGE,
        int(jobs["makespan_cost"]),
    )
    waits = max(jobs["release_date"].max(), jobs["due_start"].max(where=early > 0, initial=0))
    horizon = int(waits) + sum(lag.max(axis=0).tolist())
    span = horizon + max(0, int(jobs["due_end"].max())) - min(0, int(jobs["due_start"].min()))
    once = pair_cost.max(axis=0) + jobs["late_fee"] + optional * jobs["rejection_cost"]
    dearest = span * max(1, sum(early.tolist()) + sum(late.tolist()) + rate) + sum(once.tolist())
    require(dearest <= MAX_COST, f"its times and costs are so large that a total could pass {MAX_COST}")
    horizon = min(horizon, (bound - 1) // rate) if rate else horizon
    soonest = np.where(early > 0, jobs["due_start"] - (bound - 1) // np.maximum(early, 1), 0)
    latest = np.where(
        late > 0, jobs["due_end"] + (bound - 1 - jobs["late_fee"]) // np.maximum(late, 1), horizon
    )
    latest = np.where(jobs["late_fee"] >= bound, jobs["due_end"], latest)
    first = np.maximum(soonest, jobs["release_date"] + length)
    last = np.minimum(latest, np.minimum(jobs["deadline"], horizon))
    too_dear = jobs["rejection_cost"] >= bound
    needed = too_dear | precedes.any(axis=1, where=too_dear)
    return Model(jobs, bound, horizon, first, last, lag, pair_cost, allowed, precedes, needed)


# ---- Proof by prices of the machine's time


def check_time_prices(model: Model, proof: Any, meter: Meter) -> None:
    """`prices[k] / scale` is the price of a unit of time from `breakpoints[k]` to the next, and 0 outside.

    Let each job take up, just before its end, its least lag after any other job. In a schedule these
    stretches do not overlap, though the first job's may begin before time 0. So their prices add up to at
    most the price of the time until the makespan. Thus a schedule costs at least its setup costs, plus the
    sum over the jobs of the least that each pays for its end and its stretch together, or for being left
    out, plus the least by which the cost of a makespan exceeds the price of the time until then.
    """
    keys(proof, ["rule", "scale", "breakpoints", "prices"])
    count = length("breakpoints", proof["breakpoints"], 2, MAX_BREAKPOINTS)
    times = integers("breakpoints", proof["breakpoints"], count, 0, MAX_COST)
    require((np.diff(times) > 0).all(), "the breakpoints do not increase")
    prices = np.append(integers("prices", proof["prices"], count - 1, 0, LARGE), 0)
    scale = integer("scale", proof["scale"], 1, LARGE // max(1, model.bound))
    all_time = sum(int(price) * int(span) for price, span in zip(prices, np.diff(times), strict=False))
    require(all_time <= LARGE, "the prices are too large")
    if (model.first > model.last)[model.needed].any():
        return
    so_far = np.append(0, np.cumsum(prices[:-1] * np.diff(times)))

    def price_until(time: Array) -> Array:
        k = np.searchsorted(times, time := np.maximum(time, times[0]), "right") - 1
        return so_far[k] + prices[k] * (time - times[k])

    # All jobs but the first pay for a setup after another job. One that can follow none must be the first.
    follows = model.allowed[:-1]
    least_lag = model.lag[:-1].min(axis=0, where=follows, initial=model.horizon)
    least_lag = np.where(follows.any(axis=0), least_lag, model.lag[-1])
    least_cost = model.pair_cost[:-1].min(axis=0, where=follows, initial=MAX_VALUE)
    rate, soonest = model.jobs["makespan_cost"], model.first.max(where=model.needed, initial=0)
    makespans = np.append([0, model.horizon], times).clip(soonest, model.horizon if rate else LARGE)
    total = int((scale * (rate * makespans) - price_until(makespans)).min())
    if model.needed.all():
        total += scale * int((model.pair_cost[-1] - least_cost).min())
    else:  # then any job may be the first
        least_cost = np.minimum(least_cost, model.pair_cost[-1])
    for job, lag in enumerate(least_lag):
        meter.spend(4 * count)
        # The sum is linear between these ends, but for rising by a fee, so it is least at one of them.
        own = [model.first[job], model.last[job], model.jobs["due_start"][job], model.jobs["due_end"][job]]
        ends = np.concatenate([own, times, times + lag]).clip(model.first[job], model.last[job])
        paid = scale * np.minimum(model.cost(job, ends, ends), model.bound)
        least = scale * int(least_cost[job]) + int((paid + price_until(ends) - price_until(ends - lag)).min())
        left_out = scale * int(model.jobs["rejection_cost"][job])
        total += (
            least if model.needed[job] else left_out if ends[0] < model.first[job] else min(least, left_out)
        )
    reached = max(0, -(-total // scale))
    require(reached >= model.bound, f"the prices prove a bound of only {reached}")


# ---- Proof by search, step 1: a table of cheapest paths
#
# Take any number for each job, its multiplier, up to `scale` times what leaving it out costs. A schedule's
# cost times `scale` is then at least the sum of all multipliers plus its *value*: its costs other than
# rejections times `scale`, less the multiplier of each job that it runs. A *path* is like a schedule, but it
# may leave out any jobs and repeat them, though not as i, j, i, and only its neighbours keep to precedence.
# Time is cut into periods, and a path may take a job to end at one moment of its period for its cost, and at
# another for the lag. Each part of a schedule is a path, so the least value of a path bounds its value.


class Paths(NamedTuple):
    """By [period, job]: no path has a value below `best`, and none below `second` unless `via` is next."""

    best: Array
    second: Array
    via: Array

    def keep_two_least(self, period: int, jobs: Array, by_next: Array) -> None:
        rows, via = np.arange(len(jobs)), by_next.argmin(axis=1)
        self.best[period][jobs], self.via[period][jobs] = by_next[rows, via], via
        by_next[rows, via] = DEAD
        self.second[period][jobs] = by_next.min(axis=1)


def cheapest_paths(edges: Array, lag: Array, pair: Array, own: Array, stop: Array, meter: Meter) -> Any:
    """For a job that ends in a period or later: the paths `after` it, and those `onward` that include it.

    Period t is from `edges[t]` until the next edge. A job that ends in it adds `own[t, job]` to the value. A
    next job adds `pair[job, next]`, and having none adds `stop[t, job]`, which counts as going via n. What is
    not allowed adds DEAD.
    """
    periods, n = own.shape
    after, onward = (Paths(*(np.full((periods + 1, n), each) for each in (DEAD, DEAD, n))) for _ in range(2))
    lags, which = np.unique(lag, return_inverse=True)
    which, jobs, gain = which.reshape(n, n), np.arange(n), np.minimum(own, 0).sum(axis=1)
    by_next = np.full((n, n + 1), DEAD)  # `onward` at the period in hand, for each next job apart
    for t in reversed(range(periods)):
        live = (own[t] < DEAD).nonzero()[0]
        meter.spend(len(live) * n + 4000)
        reached = edges.searchsorted(edges[t] + lags, "right") - 1
        if reached[0] == t:  # More jobs may end in this very period. A schedule gains from each only once.
            onward.best[t] = onward.second[t] = gain[t] + min(0, onward.best[t + 1].min())
        at = (reached * n).take(which[live]) + jobs
        rest = np.where(onward.via.take(at) == live[:, None], onward.second.take(at), onward.best.take(at))
        values = np.concatenate([pair[live] + rest, stop[t][live, None]], axis=1)
        # No part of a schedule has a value below -LARGE, as the multipliers add up to no more than LARGE.
        by_next[live] = with_own = np.minimum(by_next[live], np.maximum(values + own[t][live, None], -LARGE))
        for array in onward:
            array[t] = array[t + 1]
        after.keep_two_least(t, live, values)
        onward.keep_two_least(t, live, with_own)
    return after, onward


class Table:
    """The cheapest paths, and the `first` and `last` ends that they leave each job in a cheaper schedule."""

    def __init__(self, model: Model, edges: Array, scale: int, multipliers: Array, meter: Meter) -> None:
        self.edges, self.scale, self.multipliers, self.bound = edges, scale, multipliers, model.bound
        opens, closes, lag = edges[:-1, None], edges[1:, None] - 1, model.lag[:-1]
        costs = model.cost(slice(None), np.maximum(opens, model.first), np.minimum(closes, model.last))
        inside = (model.first <= closes) & (opens <= model.last)
        own = np.where(inside, scale * np.minimum(costs, model.bound) - multipliers, DEAD)
        pair = np.where(model.allowed, scale * np.minimum(model.pair_cost, model.bound), DEAD)
        # What comes before a job is bounded as what follows it is, with time running backward.
        as_first = np.where(closes >= model.lag[-1], pair[-1], DEAD)
        before = cheapest_paths(1 - edges[::-1], lag.T, pair[:-1].T, own[::-1], as_first[::-1], meter)[0].best
        as_last = np.where(
            model.precedes.any(axis=1, where=model.needed),
            DEAD,
            scale * (model.jobs["makespan_cost"] * opens),
        )
        self.after, self.onward = cheapest_paths(edges, lag, pair[:-1], own, as_last, meter)
        through = multipliers.sum() + before[:-1][::-1] + own + self.after.best[:-1]
        possible = inside & (through <= scale * (model.bound - 1))
        self.first = np.maximum(model.first, np.where(possible, opens, LARGE).min(axis=0))
        self.last = np.minimum(model.last, np.where(possible, closes, 0).max(axis=0))

    def period(self, time: Array) -> Array:
        return self.edges.searchsorted(time, "right") - 1

    def promising(self, paths: Paths, sets: Array, row: Array, job: Array, end: Array, paid: Array) -> Array:
        """Which partial schedules may become cheaper schedules, if `job` ends at `end` or later.

        Each has run the jobs of a row of `sets`. The whole costs, times `scale`, what is paid so far, plus
        the multipliers of the other jobs, plus the value of the rest, which goes via none that has run.
        """
        at, owed = self.period(end) * sets.shape[1] + job, ~sets @ self.multipliers
        has_run = np.pad(sets, [(0, 0), (0, 1)])[row, paths.via.take(at)]
        rest = np.where(has_run, paths.second.take(at), paths.best.take(at))
        slack = self.bound - 1 - np.minimum(paid, self.bound)
        return np.flatnonzero((slack >= 0) & (owed[row] + rest <= self.scale * slack))


# ---- Proof by search, step 2: dynamic programming over sets of jobs, in exact times and costs


class Labels(NamedTuple):
    """A label is a partial schedule that has run the jobs of a `row` of some sets, and `job` as the last.

    That job can end at any time from `first` to `last`: at `first` for `cost` in all, and for `slope` less
    with each unit after.
    """

    row: Array
    job: Array
    first: Array
    last: Array
    cost: Array
    slope: Array

    def by(self, time: Array) -> Array:
        """The least cost of having ended by a time, from `first` on."""
        return self.cost - self.slope * (np.minimum(time, self.last) - self.first)

    def take(self, index: Array) -> "Labels":
        return Labels(*(array[index] for array in self))


def join(parts: list[Labels]) -> Labels:
    return Labels(*map(np.concatenate, zip(*parts, strict=True)))


def search(model: Model, table: Table, meter: Meter, most_labels: int) -> None:
    """Extend all partial schedules by one job at a time. If there is a cheaper schedule, then after each
    step some label is one or can still be completed to one. So if no label is one, the claim holds."""
    n = len(model.first)
    # At least this passes from the end of one job to the end of another, whatever runs between them.
    distance = np.where(model.allowed, model.lag, model.horizon)[:-1]
    for via in range(n):
        meter.spend(n * n)
        np.minimum(distance, distance[:, via, None] + distance[via], out=distance)
    np.fill_diagonal(distance, 0)
    # The last end of one job at which another that is needed can still follow.
    in_time, least = np.where(model.needed, table.last - distance, LARGE), model.bound

    bits, labels = np.packbits(np.zeros((1, n), bool), axis=1), Labels(*np.array([[0, n, 0, 0, 0, 0]]).T)
    for done in range(n + 1):
        parts, grown, before = [], [], meter.labels
        cuts = np.unique(labels.row.searchsorted(labels.row[:: BATCH // n]))  # each between two sets
        for start, stop in pairwise([*cuts, len(labels.row)]):
            meter.hold((stop - start) * n)
            batch, low = labels.take(slice(start, stop)), labels.row[start]
            sets = np.unpackbits(bits[low : batch.row[-1] + 1], axis=1, count=n).astype(bool)
            batch = batch._replace(row=batch.row - low)
            if done >= model.needed.sum():
                least = min(least, least_if_whole(model, sets, batch))
            sets, children = extend(model, table, in_time, sets, batch, meter)
            parts.append(children)
            grown.append(np.packbits(sets, axis=1)[children.row])
            meter.labels += len(children.row)
            require(meter.labels <= most_labels, "the search needs more labels than the proof states")
            require((meter.labels - before) * (1 + n // 256) <= MAX_LABELS, "a step keeps too many labels")
        if meter.labels == before:
            break
        as_bytes = np.concatenate(grown).view(f"V{bits.shape[1]}").ravel()
        distinct, row = np.unique(as_bytes, return_inverse=True)
        bits = distinct.view(np.uint8).reshape(len(distinct), -1)
        labels = join(parts)._replace(row=row).take(np.argsort(row, kind="stable"))
    if least < model.bound:
        error = FalseClaimError("the claim is false: the search found a schedule that costs less")
        error.cost = least
        raise error


def least_if_whole(model: Model, sets: Array, labels: Labels) -> int:
    """The least cost if no job follows. It is linear in the last job's end."""
    left_out, rate = ~sets @ (~model.needed * model.jobs["rejection_cost"]), model.jobs["makespan_cost"]
    costs = np.minimum(labels.cost + rate * labels.first, labels.by(labels.last) + rate * labels.last)
    whole = sets[:, model.needed].all(axis=1)
    return int((costs + left_out[labels.row]).min(where=whole[labels.row], initial=model.bound))


def extend(model: Model, table: Table, in_time: Array, sets: Array, labels: Labels, meter: Meter) -> Any:
    """The sets with one more job, a row for each old set and new job, and their labels."""
    n = len(model.first)
    setup_begins = model.jobs["release_date"] if model.jobs["setup_after_release"] else 0
    soonest = np.maximum(np.maximum(labels.first[:, None], setup_begins) + model.lag[labels.job], table.first)
    ready = ~sets & ~(~sets @ model.precedes) if len(model.jobs["precedence"]) else ~sets
    parent, job = np.nonzero(ready[labels.row] & model.allowed[labels.job] & (soonest <= table.last))
    soonest = soonest[parent, job]
    paid = labels.by(labels.last)[parent] + model.pair_cost[labels.job[parent], job]
    keep = table.promising(table.onward, sets, labels.row[parent], job, soonest, paid)
    labels, job, soonest = labels.take(parent[keep]), job[keep], soonest[keep]

    pairs, row = np.unique(labels.row * n + job, return_inverse=True)
    meter.hold(len(pairs) * (1 + n // 8))
    sets, added = sets[pairs // n], pairs % n
    latest = np.minimum(table.last[added], np.where(sets, LARGE, in_time[added]).min(axis=1))[row]
    sets[np.arange(len(pairs)), added] = True
    # The ends that pay a fee are taken apart from those that do not.
    free_until, parts = np.where(model.jobs["late_fee"] > 0, model.jobs["due_end"], LARGE)[job], []
    for first, last in (
        (soonest, np.minimum(latest, free_until)),
        (np.maximum(soonest, free_until + 1), latest),
    ):
        keep = np.flatnonzero(first <= last)
        parts.append(append(model, labels._replace(row=row).take(keep), job[keep], first[keep], last[keep]))
    labels = join(parts)

    origin = np.arange(len(labels.row))
    for periods in (128, 12, 1):  # long pieces first, only to save work
        source, labels = split(table, labels, periods, meter)
        paid = labels.by(labels.last)
        keep = table.promising(table.after, sets, labels.row, labels.job, labels.first, paid)
        labels, origin = labels.take(keep), origin[source[keep]]
    keep = undominated(labels)
    labels, origin, apart = labels.take(keep), origin[keep], np.ones(len(keep) + 1, bool)
    # Neighbouring pieces of one label are joined again.
    apart[1:-1] = (origin[1:] != origin[:-1]) | (labels.first[1:] != labels.last[:-1] + 1)
    return sets, labels.take(apart[:-1])._replace(last=labels.last[apart[1:]])


def append(model: Model, labels: Labels, job: Array, soonest: Array, latest: Array) -> Labels:
    """Add a job that ends from `soonest` to `latest`.

    The cost is convex in that end, is linear between four times, and does not fall after the last of them. An
    end is needed only if it is the soonest, or cheaper than all before it, as the next job can always wait.
    """
    lag, dates = model.lag[labels.job, job], (model.jobs["due_start"][job], model.jobs["due_end"][job])
    times = np.sort(np.clip([soonest, labels.last + lag, *dates], soonest, latest), axis=0)
    costs = labels.by(times - lag) + model.pair_cost[labels.job, job] + model.cost(job, times, times)
    slopes = (costs[:-1] - costs[1:]) // np.maximum(1, np.diff(times, axis=0))
    parts = [Labels(labels.row, job, soonest, soonest, costs[0], 0 * job).take(slopes.max(axis=0) <= 0)]
    for k, slope in enumerate(slopes):
        parts.append(Labels(labels.row, job, times[k], times[k + 1], costs[k], slope).take(slope > 0))
    return join(parts)


def split(table: Table, labels: Labels, periods: int, meter: Meter) -> tuple[Array, Labels]:
    """Cut labels into pieces of at most so many periods. Also gives the label that each piece is from."""
    low = table.period(labels.first)
    counts = (table.period(labels.last) - low) // periods + 1
    meter.hold(int(counts.sum()))
    source = np.repeat(np.arange(len(counts)), counts)
    low = low[source] + periods * (np.arange(len(source)) - (np.cumsum(counts) - counts)[source])
    whole = labels.take(source)
    first = np.maximum(whole.first, table.edges[low])
    last = np.minimum(whole.last, table.edges.take(low + periods, mode="clip") - 1)
    return source, whole._replace(first=first, last=last, cost=whole.by(first))


def undominated(labels: Labels) -> Array:
    """A label is not needed if a rival with the same set and last job can end as soon for no more.

    The rival's cost is convex, so the label's two ends decide that. A rival comes before its label in one
    order, so that no two are dropped for each other. Which rival is tried matters only for speed: of those
    whose least cost is no higher, it is the one that can end first.
    """
    least = labels.by(labels.last)
    by_time = np.lexsort((least, labels.first))
    rank = np.lexsort((least[by_time], labels.row[by_time]))
    order = by_time[rank]
    offset = labels.row[order] * len(order)  # keeps the running minimum within each row
    rivals = by_time[np.minimum.accumulate(rank - offset) + offset]
    own, rival = labels.take(order), labels.take(rivals)
    no_dearer = (rival.by(own.first) <= own.cost) & (rival.by(own.last) <= least[order])
    return np.sort(order[~(no_dearer & (rival.first <= own.first) & (rivals != order))])


def check_search(model: Model, proof: Any, meter: Meter) -> None:
    """`clock` lists [time, step]: from that time on, periods have that length. The search may keep as many
    labels in all as `labels` states, so that a damaged proof fails soon."""
    keys(proof, ["rule", "clock", "scale", "multipliers", "labels"])
    n, most_labels = len(model.first), integer("labels", proof["labels"], 0, MAX_WORK)
    require(n <= MAX_SEARCH_JOBS, f"a search takes at most {MAX_SEARCH_JOBS} jobs")
    scale = integer("scale", proof["scale"], 1, LARGE // max(1, model.bound))
    multipliers = integers("multipliers", proof["multipliers"], n, 1 - LARGE // n, LARGE // n)
    length("clock", proof["clock"], 1, MAX_BREAKPOINTS)
    starts, steps = np.array([integers("clock", each, 2, 0, LARGE) for each in proof["clock"]]).T.tolist()
    require(starts[0] == 0 and starts == sorted(starts), "the clock does not run forward from time 0")
    require(min(steps) > 0, "the clock has a step of 0")
    if model.bound == 0 or (model.first > model.last)[model.needed].any():
        return
    most = scale * np.minimum(model.jobs["rejection_cost"], model.bound)
    multipliers = np.where(model.needed, multipliers, np.minimum(multipliers, most))
    end = max(0, int(model.last.max())) + 1
    spans = list(map(range, starts, [min(time, end) for time in [*starts[1:], end]], steps))
    periods = sum(map(len, spans))
    require(periods <= min(MAX_PERIODS, MAX_ENTRIES // n), f"the clock has too many periods: {periods}")
    table = Table(model, np.array([*chain(*spans), end]), scale, multipliers, meter)
    if (table.first <= table.last)[model.needed].all():
        search(model, table, meter, most_labels)


# ---- The verdict

RULES = {"search": check_search, "time_prices": check_time_prices}


class Verdict(NamedTuple):
    """What a certificate proves. `scaled_bound` is in integer units, and None if there is no schedule."""

    name: str
    size: int
    content_hash: str
    status: str  # "optimal", "bound" or "infeasible"
    scaled_bound: int | None
    cost_scale: int

    def __str__(self) -> str:
        claim = "no schedule exists"
        if self.scaled_bound is not None:
            exact = Fraction(self.scaled_bound, self.cost_scale)
            cost = Decimal(self.scaled_bound) / self.cost_scale
            claim = f"no schedule costs less than {f'{cost:f}' if cost == exact else exact}"
            claim += f" ({self.scaled_bound} in the file's integers)" if self.cost_scale > 1 else ""
        if self.status == "optimal":
            claim += ", and the certificate's schedule costs just that: it is optimal"
        return f"proven: {claim}\ninstance: {self.name!a:.80}, {self.size} jobs, SHA-256 {self.content_hash}"


@contextmanager
def step(name: str) -> Iterator[None]:
    try:
        yield
    except RefusedError as error:
        error.args = (f"{name}: {error}",)
        raise
    except MemoryError:
        raise RefusedError(f"{name}: there is not enough memory to check it") from None


def check(data: bytes, meter: Meter | None = None) -> Verdict:
    """Raises RefusedError unless these bytes prove their claim."""
    with step("the file"):
        document = parse(data)
        require(type(document) is dict and "version" in document, "it is not a certificate")
        version = document["version"]
        require(type(version) is int and version == VERSION, f"this checker knows only version {VERSION}")
        keys(document, ["version", "instance", "bound", "proof"], ("schedule",))
        infeasible, status = document["bound"] == "infeasible", "bound"
        bound = 1 if infeasible else integer("bound", document["bound"], 0, MAX_COST)
    with step("the instance"):
        jobs, cost_scale, content_hash = read_instance(document["instance"])
        # If no schedule costs less than 1 when all are free, there is none.
        costs = [field for field in jobs if infeasible and field.endswith(("_cost", "_fee"))]
        model = make_model(jobs | {field: jobs[field] * (jobs[field] == LARGE) for field in costs}, bound)
    with step("the schedule"):
        if "schedule" in document:
            cost, status = schedule_cost(jobs, document["schedule"]), "optimal"
            require(cost == document["bound"], f"it costs {cost}, and the claim is {document['bound']}")
    with step("the proof"):
        rule = document["proof"].get("rule") if type(document["proof"]) is dict else None
        require(type(rule) is str and rule in RULES, f"its rule is none of {', '.join(RULES)}")
        RULES[str(rule)](model, document["proof"], meter or Meter())
    name, n = document["instance"].get("name", "instance"), len(model.first)
    if infeasible:
        return Verdict(name, n, content_hash, "infeasible", None, cost_scale)
    return Verdict(name, n, content_hash, status, bound, cost_scale)


def main(paths: list[str]) -> int:
    """The exit status: 0 if all files prove their claims, 1 if one does not, and 2 if one cannot be read."""
    if not paths or paths[0] in ("-h", "--help"):
        print(__doc__)
        return 0 if paths else 2
    status = 0
    for path in paths:
        try:
            print(f"{path!a}\n" * (len(paths) > 1) + str(check(read(path))), flush=True)
        except RefusedError as error:
            print(f"{path!a}: NOT PROVEN: {error}", file=sys.stderr)
            status = max(status, 1)
        except OSError as error:
            print(f"{path!a}: cannot read it ({error.strerror})", file=sys.stderr)
            status = 2
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
