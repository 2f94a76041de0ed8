"""Certificates as files. `checker.py` is the script that referees get, and `milp.certify` finds proofs."""

import gzip
import importlib
import json
import os
import signal
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from psumaa.atomic import FilePath, write_atomically
from psumaa.certificates import checker
from psumaa.certificates.checker import Verdict
from psumaa.clock import Clock
from psumaa.errors import InputError, NoScheduleError
from psumaa.instance import Instance
from psumaa.packages import own_packages
from psumaa.result import Result
from psumaa.schedule import Schedule

Outcome = TypeVar("Outcome", Result, NoScheduleError)

SECONDS = 60.0  # to find a certificate, if the run had no time limit
_SECONDS_AFTER_CTRL_C = 5.0


class CertificateError(InputError):
    """A certificate that proves nothing. The message names the step that fails."""


class Aim(NamedTuple):
    """What to certify: that the schedule is optimal, or without one, the integer bound `lower`.

    `lower` is what a method has proven, and is None if that is that no schedule exists.
    """

    instance: Instance
    schedule: Schedule | None
    lower: int | None


class Certificate(NamedTuple):
    """A file's text, and the checker's verdict on it."""

    text: bytes
    verdict: Verdict

    def write(self, path: FilePath) -> bytes:
        """Returns what the file holds."""
        data = gzip.compress(self.text, 6, mtime=0) if Path(path).suffix.lower() == ".gz" else self.text
        write_atomically(path, data)
        return data


def verify(path: FilePath) -> Verdict:
    """Check a certificate, and say what it proves, or raise CertificateError."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"verify takes the path of a certificate, not {type(path).__name__}")
    try:
        return checker.check(checker.read(path))
    except checker.RefusedError as error:
        raise CertificateError(f"{path}: NOT PROVEN: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}); check the name") from None


def script() -> str:
    """The checker, as a file that runs without psumaa."""
    return Path(checker.__file__).read_text(encoding="utf-8")


def find(aim: Aim, seconds: float, memory_gb: float | None = None) -> Certificate | None:
    with own_packages(), Clock(seconds) as clock:
        # By name, as a method is loaded: the prover builds on this package.
        return importlib.import_module("milp.certify").certify(aim, clock, memory_gb)


def become_worker(pipe: Any) -> None:
    """In a process that works for another: leave Ctrl-C to that one, and end when it closes the pipe."""

    def end_with_pipe() -> None:
        with suppress(EOFError, OSError):
            pipe.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_pipe, daemon=True).start()


def certified(
    instance: Instance, outcome: Outcome, path: FilePath, limit: float | None, memory_gb: float | None = None
) -> Outcome:
    """Write what can be certified of a run's outcome, which then has that bound, and says what is lacking."""
    seconds = min(limit or SECONDS, _SECONDS_AFTER_CTRL_C) if outcome.interrupted else limit or SECONDS
    if isinstance(outcome, Result):
        aim = Aim(instance, outcome.schedule, outcome.scaled_bound or 0)
    else:
        aim = Aim(instance, None, None if outcome.proven else outcome.scaled_bound or 0)
    with Clock(None) as clock:
        if found := find(aim, seconds, memory_gb):
            found.write(path)
    interrupted, bound = outcome.interrupted or clock.interrupted, outcome.scaled_bound
    notes: list[str] = []
    if found is None:
        until = "before the interruption" if interrupted else f"within {seconds:g} s and the checker's limits"
        older = f"; {path} is an older file" if Path(path).exists() else ""
        notes.append(f"no certificate was written, as none was found {until}{older}")
    elif (reached := found.verdict.scaled_bound) is not None:
        bound = max(bound or 0, reached)
        if found.verdict.status == "bound":
            notes.append(f"the certificate proves only a lower bound of {instance.user_cost(reached)}")
    if isinstance(outcome, NoScheduleError):
        message = "; ".join([str(outcome), *notes])
        return NoScheduleError(message, outcome.proven, scaled_bound=bound, interrupted=interrupted)
    if bound == outcome.scaled_bound or bound != outcome.schedule.scaled_cost:  # or they tell of a gap
        notes[:0] = outcome.notes
    details = {**outcome.details, "certificate": found and found.verdict.status}
    return replace(outcome, scaled_bound=bound, notes=tuple(notes), details=details, interrupted=interrupted)


def instance_text(instance: Instance) -> str:
    """The keywords of `Instance`, as a certificate holds them."""
    keywords = {key: getattr(instance, key) for key in ("name", "labels", "time_scale", "rate_scale")}
    for field in checker.FIELDS:
        array = np.asarray(getattr(instance, field))
        if field in (*checker.NEEDED, *instance.extensions) or (
            field in checker.ALWAYS_HASHED and array.any()
        ):
            keywords[field] = (array + 0).tolist()  # flags as 0 and 1
    for field in keywords.keys() & checker.MAY_BE_NULL:
        keywords[field] = [None if value == checker.LARGE else value for value in keywords[field]]
    return _object({key: _json(value) for key, value in keywords.items()}, "  ")


def certificate_text(instance: str, bound: int | str, best: Schedule | None, proof: dict[str, Any]) -> bytes:
    """From an `instance_text`. `best` is a schedule that meets the bound."""
    members = {"version": _json(checker.VERSION), "bound": _json(bound)}
    if best is not None:
        members["schedule"] = _json({"sequence": best.sequence, "start": best.start})
    members["proof"] = _object({key: _json(value) for key, value in proof.items()}, "  ")
    return (_object(members | {"instance": instance}, "") + "\n").encode()


def _json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))


def _object(members: dict[str, str], indent: str) -> str:
    """With a line for each key."""
    lines = ",\n".join(f'{indent}  "{key}": {text}' for key, text in members.items())
    return f"{{\n{lines}\n{indent}}}"
