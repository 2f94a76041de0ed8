"""Every prover as a function of an instance and a seed, which gives the proven optimum, None if it proves
that there is no schedule, or else "open"."""

import json
import tempfile
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from unittest import mock

import psumaa
from milp.core import heuristic
from milp.core.bounds import Bounds
from milp.core.engine import Effort
from milp.engines import enumeration, infeasibility, position_indexed, time_indexed
from psumaa import Instance, NoScheduleError
from tests.milp.proofs import ROOM, Pretending

KNOWN = Path(__file__).parent / "inputs" / "wider-model.jsonl"


def known_optima():
    cases = map(json.loads, KNOWN.read_text().splitlines())
    return [(Instance(**case["instance"]), case["optimum"]) for case in cases]


@contextmanager
def unaided():
    """No first schedule and no named cause, either of which could hide a faulty model."""

    def first_bounds(instance, seed, clock, progress, initial=None):
        return Bounds(initial or instance, clock, progress)

    with (
        mock.patch.object(heuristic, "first_bounds", first_bounds),
        mock.patch.object(infeasibility, "explain", lambda *_: None),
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


def by_certificate(instance, seed):
    """What the certificate of a run of `exact` proves."""
    with tempfile.TemporaryDirectory() as folder:
        with suppress(NoScheduleError):
            psumaa.solve(instance, "exact", seed, certificate=Path(folder, "proof.json"))
        verdict = psumaa.verify(Path(folder, "proof.json"))
    assert verdict.content_hash == instance.content_hash
    return "open" if verdict.status == "bound" else verdict.scaled_bound


def by_engine(run, instance, seed):
    bounds = Pretending(instance, None)
    run(bounds, Effort(bounds.clock, ROOM, seed))
    return bounds.outcome


PROVERS = {
    **{name: partial(by_method, name) for name in ("milp-paper", "milp", "cpsat", "exact", "auto")},
    **{f"{name} unaided": partial(by_unaided_method, name) for name in ("milp", "cpsat")},
    "enumeration": partial(by_engine, enumeration.run),
    "position-indexed": partial(by_engine, position_indexed.run),
    "time-indexed": partial(by_engine, time_indexed.run),
    "certificate": by_certificate,
}
FULL_PROVERS = [name for name in PROVERS if not name.startswith("cpsat")]
