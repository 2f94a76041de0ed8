"""In a worker process: run a program in any language, without a shell, and read what it prints."""

import json
import signal
import subprocess
from functools import lru_cache
from pathlib import Path
from typing import Any

from bench.methods.contenders import Contender
from bench.runner.answers import RunFailure
from psumaa import Instance, write

_MOST_OUTPUT = 1 << 20


def run_program(contender: Contender, instance: Instance, seed: int, scratch: Path) -> Any:
    """The program's answer, in a form that `read_answer` takes."""
    path = scratch / "instance.dat"
    command = contender.command(instance=path, seed=seed, time_limit=f"{contender.time_limit:.9g}")
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        output = process.stdout.read(_MOST_OUTPUT)
        if len(output) == _MOST_OUTPUT:
            process.kill()
            raise RunFailure(noise(output))
    if process.returncode:
        raise RunFailure(exit_cause(process.returncode))
    return _parse(output, len(instance))


def write_instance(instance: Instance, scratch: Path) -> None:
    """Put the instance where the program will look, in integer units. Done off the clock."""
    (scratch / "instance.dat").write_bytes(_dat_bytes(instance, scratch))


def exit_cause(status: int) -> str:
    """How a process ended, from its return code."""
    if status >= 0:
        return f"exited with status {status}"
    return f"crashed with signal {-status} ({signal.strsignal(-status)})"


def noise(output: bytes) -> str:
    """The cause of a run that printed something other than its answer."""
    shown = output[:200].decode(errors="replace").strip()[:60]
    return f"printed {shown!r} on standard output; send messages to standard error"


@lru_cache(maxsize=1)
def _dat_bytes(instance: Instance, scratch: Path) -> bytes:
    write(Instance(*instance.arrays), scratch / "instance.dat")
    return (scratch / "instance.dat").read_bytes()


def _parse(output: bytes, size: int) -> Any:
    if not output.strip():
        raise RunFailure("printed nothing; print the jobs in order")
    try:
        text = output.decode("utf-8-sig").strip()
        answer = json.loads(text) if text[:1] in "[{" else list(map(int, text.replace(",", " ").split()))
    except (ValueError, RecursionError):
        raise RunFailure(noise(output)) from None
    fields = answer if isinstance(answer, dict) else {"sequence": answer}
    jobs = fields.get("sequence")
    if isinstance(jobs, list) and len(jobs) == size and all(type(job) is int and job > 0 for job in jobs):
        fields["sequence"] = [job - 1 for job in jobs]  # the file's own ids, which count from 1
    return fields
