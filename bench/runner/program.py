"""Run a program in any language, without a shell, and read what it prints."""

import json
import subprocess
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from bench.methods import commands
from bench.runner.processes import exit_cause
from psumaa import Instance, NoScheduleError, ScheduleError, write

_MOST_OUTPUT = 1 << 20
_FILES = {commands.DAT: "instance.dat", commands.JSON: "instance.json"}


class Program:
    """A command as a method. `stage` writes the instance for it, which is done off the clock."""

    def __init__(self, words: Sequence[str], scratch: Path) -> None:
        self._words = words
        self._paths = {name: scratch / _FILES[name] for name in commands.placeholders(words) & _FILES.keys()}
        self._staged: Instance | None = None
        self._texts: dict[Path, bytes] = {}

    def stage(self, instance: Instance) -> None:
        """In integer units, and with the ids 1 to n."""
        if instance is not self._staged:
            plain = Instance(**instance.arrays._asdict(), name=instance.name)
            self._texts = {write(plain, path)[0]: path.read_bytes() for path in self._paths.values()}
            self._staged = instance
        for path, text in self._texts.items():  # the last run may have changed it
            path.write_bytes(text)

    def __call__(self, instance: Instance, seed: int, time_limit: float, /, **parameters: Any) -> Any:
        values = {**parameters, **self._paths, "seed": seed, "time_limit": f"{time_limit:.9g}"}
        command = commands.filled(self._words, values)
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)
        assert process.stdout is not None
        with process, ExitStack() as stack:
            stack.callback(process.kill)
            if len(output := process.stdout.read(_MOST_OUTPUT)) == _MOST_OUTPUT:
                raise _noise(output)
            process.wait()
        if process.returncode:
            raise ScheduleError(exit_cause(process.returncode))
        return _parse(output, len(instance))


def _noise(output: bytes) -> ScheduleError:
    shown = output[:200].decode(errors="replace").strip()[:60]
    return ScheduleError(f"printed {shown!r} on standard output; send messages to standard error")


def _parse(output: bytes, size: int) -> Any:
    if not output.strip():
        raise ScheduleError("printed nothing; print the jobs in order")
    if output.strip().lower() == b"none":
        raise NoScheduleError("it printed none")
    try:
        text = output.decode("utf-8-sig").strip()
        answer = json.loads(text) if text[:1] in "[{" else list(map(int, text.replace(",", " ").split()))
    except (ValueError, RecursionError):
        raise _noise(output) from None
    fields = answer if isinstance(answer, dict) else {"sequence": answer}
    jobs = fields.get("sequence")
    if isinstance(jobs, list) and len(jobs) == size and all(type(job) is int and job > 0 for job in jobs):
        fields["sequence"] = [job - 1 for job in jobs]  # the file's own ids, which count from 1
    return fields
