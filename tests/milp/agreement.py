"""Every prover as a function of an instance and a seed, which gives the proven optimum, None if it proves
that there is no schedule, or else "open"."""

import json
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from unittest import mock

import psumaa
from milp import causes, incumbents
from milp.branching import engine as branching
from milp.engine import Effort
from milp.exact import enumeration
from milp.labels import engine as labels
from milp.large import engine as large
from milp.network import engine as network
from milp.standing import Standing
from psumaa import Instance, NoScheduleError
from tests.milp.proofs import ROOM, Pretending

KNOWN = Path(__file__).parent / "inputs" / "wider-model.jsonl"


def known_optima():
    cases = map(json.loads, KNOWN.read_text().splitlines())
    return [(Instance(**case["instance"]), case["optimum"]) for case in cases]


@contextmanager
def unaided():
    """No first schedule and no named cause, either of which could hide a faulty model."""

    def first_standing(instance, seed, clock, progress, initial=None):
        return Standing(initial or instance, clock, progress)

    with (
        mock.patch.object(incumbents, "first_standing", first_standing),
        mock.patch.object(causes, "explain", lambda *_: None),
    ):
        yield


def by_method(method, instance, seed):
    try:
        result = psumaa.solve(instance, method, seed)
    except NoScheduleError as error:
        return None if error.proven else "open"
    by_itself = result.details.get("highs", {}).get("proved", True)  # and not by a hand-over to `exact`
    return result.schedule.scaled_cost if result.status == "optimal" and by_itself else "open"


def by_unaided_method(method, instance, seed):
    with unaided():
        return by_method(method, instance, seed)


def by_engine(run, instance, seed):
    standing = Pretending(instance, None)
    run(standing, Effort(standing.clock, ROOM, seed))
    return standing.outcome


def large_bound_holds(instance, optimum):
    """The engine for hundreds of jobs only bounds."""
    standing = Pretending(instance, optimum)
    large.run(standing, Effort(standing.clock, ROOM))
    return standing.best is None if optimum is None else (standing.bound or 0) <= optimum <= standing.cost


PROVERS = {
    **{name: partial(by_method, name) for name in ("milp-paper", "milp", "cpsat", "exact", "auto")},
    **{f"{name} unaided": partial(by_unaided_method, name) for name in ("milp", "cpsat")},
    "enumeration": partial(by_engine, enumeration.run),
    "labels": partial(by_engine, labels.run),
    "network": partial(by_engine, network.run),
    "branching": partial(by_engine, branching.branch),
}
