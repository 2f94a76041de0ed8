"""A method that is a program in any language: its command, and how it is run without a shell."""

import json
import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Collection, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from bench.methods.faults import exit_cause
from psumaa import InputError, Instance, NoScheduleError, ScheduleError, write
from psumaa.methods import ASSUMED_RULES

DAT, JSON = "instance", "instance_json"
WINDOWS = os.name == "nt"

_FILES = {DAT: "instance.dat", JSON: "instance.json"}
_MOST_OUTPUT = 1 << 20
_PLACEHOLDER = re.compile(r"\{(\w+)(?:(?<=\{instance_json):[\w+,]*)?\}")
_RULES = re.compile(r"\{instance_json:([\w+,]*)\}")  # as in {instance_json:precedence+late_fee}


def is_command(text: str) -> bool:
    return not {DAT, JSON}.isdisjoint(_PLACEHOLDER.findall(text))


def placeholders(words: Sequence[str]) -> set[str]:
    return {name for word in words for name in _PLACEHOLDER.findall(word)}


def parameters_of(words: Sequence[str]) -> set[str]:
    return placeholders(words) - {DAT, JSON, "seed", "time_limit"}


def rules_in(words: Sequence[str]) -> frozenset[str]:
    """The rules of the model that a command handles."""
    return ASSUMED_RULES.union(re.findall(r"\w+", " ".join(_RULES.findall(" ".join(words)))))


def split(template: str, given: Collection[str], to_come: Collection[str] = ()) -> tuple[str, ...]:
    """A command's words, whose placeholders must be the `given` parameters, or among those `to_come`.

    Quotes work as in a shell. A backslash is itself, except off Windows before a space or a quote.
    """
    escape = r"\\" if WINDOWS else r"\\(?![\s\"'])"
    try:
        words = shlex.split(re.sub(escape, "\0", template))
    except ValueError as error:
        raise InputError(f"{template}: {str(error).lower()}; quote words as in a shell") from None
    used = parameters_of(words)
    for key in sorted((used - {*given, *to_come}) | (set(given) - used)):
        fix = f"add [{key}=VALUE] after the command" if key in used else f"put {{{key}}} in the command"
        raise InputError(f"{template}: the placeholders and the parameters differ in {key}; {fix}")
    return tuple(word.replace("\0", "\\") for word in words)


def files_of(words: Sequence[str]) -> list[Path]:
    """The program, and every other word that names a file."""
    program = shutil.which(words[0])
    if program is None:
        raise InputError(
            f"{words[0]}: no such program, or it is not executable; write ./NAME for one in this folder"
        )
    return [Path(word) for word in dict.fromkeys(filter(os.path.isfile, [program, *words[1:]]))]


def require_faithful_file(words: Sequence[str], instance: Instance) -> None:
    """A program that asks only for a .dat file would solve another problem than this instance."""
    if instance.extensions and DAT in placeholders(words):
        raise InputError(
            f"{instance.name} has {', '.join(instance.extensions)}, which the .dat file of {{{DAT}}} cannot "
            f"hold; have {words[0]} read {{{JSON}}} instead"
        )


class Program:
    """A command as a method. `stage` writes the instance for it, which is done off the clock."""

    def __init__(self, words: Sequence[str], scratch: Path) -> None:
        self._words, self.rules = words, rules_in(words)
        self._paths = {name: scratch / _FILES[name] for name in placeholders(words) & _FILES.keys()}
        self._staged: Instance | None = None
        self._texts: dict[Path, bytes] = {}

    def stage(self, instance: Instance) -> None:
        """In integer units, and with the ids 1 to n."""
        if instance is not self._staged:
            plain = Instance(**instance.keywords(), name=instance.name)
            self._texts = {write(plain, path)[0]: path.read_bytes() for path in self._paths.values()}
            self._staged = instance
        for path, text in self._texts.items():  # the last run may have changed it
            path.write_bytes(text)

    def __call__(self, instance: Instance, seed: int, time_limit: float, /, **parameters: Any) -> Any:
        values = {**parameters, **self._paths, "seed": seed, "time_limit": f"{time_limit:.9g}"}
        command = [
            _PLACEHOLDER.sub(lambda match: str(values.get(match[1], match[0])), word) for word in self._words
        ]
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)
        assert process.stdout is not None
        with process, ExitStack() as stack:
            stack.callback(process.kill)
            if len(output := process.stdout.read(_MOST_OUTPUT)) == _MOST_OUTPUT:
                raise _noise(output)
            process.wait()
        if process.returncode:
            raise ScheduleError(exit_cause(process.returncode))
        return _parse(output, instance)


def _noise(output: bytes) -> ScheduleError:
    shown = output[:200].decode(errors="replace").strip()[:60]
    return ScheduleError(f"printed {shown!r} on standard output; send messages to standard error")


def _parse(output: bytes, instance: Instance) -> Any:
    if not output.strip():
        raise ScheduleError("printed nothing; print the jobs in order, or [] if all are left out")
    if output.strip().lower() == b"none":
        raise NoScheduleError("it printed none")
    try:
        text = output.decode("utf-8-sig").strip()
        answer = json.loads(text) if text[:1] in "[{" else list(map(int, text.replace(",", " ").split()))
    except (ValueError, RecursionError):
        raise _noise(output) from None
    fields = answer if isinstance(answer, dict) else {"sequence": answer}
    jobs = fields.get("sequence")
    if not isinstance(jobs, list) or any(type(job) is not int for job in jobs):
        return fields
    optional = "rejection_cost" in instance.extensions  # then the lack of a 0 would tell nothing
    if optional and not all(1 <= job <= len(instance) for job in jobs):
        raise ScheduleError(
            f"printed a job outside 1 to {len(instance)}; with rejection costs, print the ids"
        )
    if optional or (len(jobs) == len(instance) and min(jobs) > 0):
        fields["sequence"] = [job - 1 for job in jobs]  # the file's own ids, which count from 1
    return fields
