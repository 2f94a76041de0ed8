"""Hold the checker against brute force, with honest certificates and with some that were tampered with."""

import copy
import json
from collections import Counter

import numpy as np

from milp.certify import Prover, certify
from psumaa import InputError, Instance, NoScheduleError, solve
from psumaa.certificates import Aim, checker, instance_text
from psumaa.clock import Clock
from tests.milp.proofs import FULL_KINDS, KINDS, mixed_case, stretched
from tests.naive import optimum_by_permutations, optimum_by_subsets, wider_instance

SHAPES = [
    *KINDS.values(),
    lambda seed: mixed_case(seed)[0],
    lambda seed: stretched(wider_instance(seed), time=10**6, jitter=10**6 - 1, seed=seed),
    lambda seed: stretched(wider_instance(seed), time=10**5, rate=10**7, jitter=99, seed=seed),
    *FULL_KINDS.values(),
]


def plain(instance):
    """The search alone."""
    return {
        "rule": "search",
        "clock": [[0, 2**60]],
        "scale": 1,
        "multipliers": [0] * len(instance),
        "labels": 10**6,
    }


def optimum(instance):
    """By time steps where they are few, as that shares nothing with the product."""
    small = max(instance.horizon, instance.due_end.max()) < 400 and instance.worst_cost < 2**50
    return optimum_by_subsets(instance) if small and len(instance) < 6 else optimum_by_permutations(instance)


def document(instance, bound, proof):
    return {"version": 1, "instance": json.loads(instance_text(instance)), "bound": bound, "proof": proof}


def outcome(claim):
    """The verdict, or the refusal."""
    try:
        return checker.check(json.dumps(claim).encode())
    except checker.RefusedError as error:
        return error


def any_search(instance, rng, good):
    """Any clock and any multipliers must be sound. Those near the `good` ones prune most."""
    starts = [0, *sorted(rng.integers(0, instance.horizon, rng.integers(3)).tolist())]
    clock = [[start, 1 + instance.horizon // int(rng.choice([1, 5, 30, 150]))] for start in starts]
    scale = int(rng.choice([1, 7])) if instance.worst_cost < 2**50 else 1
    most = 2**60 // len(instance) // 2
    multipliers = scale * good * (1 + rng.choice([0, 0, 0, 0.1, 2, 10**9]) * rng.normal(size=len(good)))
    whole = np.rint(multipliers.clip(-most, most)).astype(int).tolist()
    return plain(instance) | {"clock": clock, "scale": scale, "multipliers": whole}


def best_time_prices(instance, rng, bound):
    """Prices that a short random walk has made good, by the bound that the checker's refusal names."""
    times = np.unique([0, *rng.integers(1, instance.horizon + 1, rng.integers(1, 4))])
    prices, reached = np.zeros(len(times) - 1, int), -1
    size = 1 + min(
        int(
            instance.tardiness_cost.sum()
            + instance.earliness_cost.sum()
            + instance.makespan_cost
            + instance.late_fee.max()
        ),
        2**55 // instance.horizon,
    )
    for _ in range(8):
        trial = np.maximum(0, prices + rng.integers(-size, 2 * size, len(prices)) // rng.choice([1, 4]))
        proof = {"rule": "time_prices", "scale": 2, "breakpoints": times.tolist(), "prices": trial.tolist()}
        found = outcome(document(instance, bound, proof))
        if not isinstance(found, checker.RefusedError):
            return proof
        if "only" in str(found) and (value := int(str(found).split()[-1])) >= reached:
            prices, reached = trial, value
    return proof


def tampered(claim, rng):
    """A copy with one number changed, or with one part dropped, repeated or swapped."""
    claim = part = copy.deepcopy(claim)
    if rng.random() < 0.5:
        claim.pop("schedule", None)  # or that alone would give most changes away
    key = str(rng.choice(["instance", "instance", "instance", "proof", "proof", "bound"]))
    while isinstance(part[key], dict | list) and part[key] and (part is claim or rng.random() < 0.9):
        part = part[key]
        names = [each for each in part if each not in ("name", "labels")] if isinstance(part, dict) else None
        key = names[rng.integers(len(names))] if names else int(rng.integers(len(part)))
    value, move = part[key], rng.integers(3)
    if isinstance(value, int):
        part[key] = int(rng.choice([value + 1, value - 1, 0, value // 2, 2 * value, -value]))
    elif isinstance(value, list) and value and move:
        part[key] = value[::-1] if move == 1 else [*value, value[0]]
    else:
        del part[key]
    return claim


def assert_true_if_accepted(claim, least, tally):
    verdict = outcome(claim)
    accepted = not isinstance(verdict, checker.RefusedError)
    tally["accepted" if accepted else "refused"] += 1
    if accepted:
        instance = Instance(**claim["instance"])
        least = optimum(instance) if least is ... else least
        assert verdict.content_hash == instance.content_hash
        assert least is None or (verdict.scaled_bound is not None and verdict.scaled_bound <= least), claim
        assert verdict.status != "optimal" or verdict.scaled_bound == least, claim


def try_one(seed):
    """Raises AssertionError if a false claim passes, or a true one is not proven. Counts the claims."""
    rng, tally = np.random.default_rng([seed, 18]), Counter()
    try:
        instance = SHAPES[seed % len(SHAPES)](seed)
    except InputError:  # stretched beyond what an instance may hold
        return tally
    least = optimum(instance)
    try:
        schedule = solve(instance, "exact").schedule
    except NoScheduleError:
        schedule = None
    honest = certify(Aim(instance, schedule, least), Clock(None))
    assert honest.verdict.scaled_bound == least, seed
    assert honest.verdict.status == ("infeasible" if least is None else "optimal"), seed
    tally[honest.verdict.status] += 1

    good = good_multipliers(instance, schedule, rng)
    searches = [plain(instance), *(any_search(instance, rng, good) for _ in range(2))]
    for proof in searches:
        if least is None:
            assert outcome(document(instance, "infeasible", proof)).status == "infeasible", seed
            continue
        # The search is exact: one above the optimum, it must find the optimum, whatever the tables say.
        above = outcome(document(instance, least + int(rng.choice([1, 1, 1, 1 + least])), proof))
        assert isinstance(above, checker.FalseClaimError) and above.cost == least, (seed, proof)
        tally["refused"] += 1
    if least is not None:
        assert_true_if_accepted(document(instance, "infeasible", searches[1]), least, tally)
        assert_true_if_accepted(
            document(instance, least + 1, best_time_prices(instance, rng, least + 1)), least, tally
        )
    for claim in [json.loads(honest.text), json.loads(honest.text) | {"proof": searches[2]}] * 3:
        assert_true_if_accepted(tampered(claim, rng), ..., tally)
    return tally


def good_multipliers(instance, schedule, rng):
    """The prover's, where the times are few enough for that to be quick."""
    if schedule and schedule.scaled_cost > 0 and instance.horizon < 3000:
        for proof, _ in Prover(Aim(instance, schedule, 0), Clock(None), 10**8).tables():
            return np.array(proof["multipliers"]) / proof["scale"]
    return rng.random(len(instance)) * (1 + (schedule.scaled_cost if schedule else 0))
