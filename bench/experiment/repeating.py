"""For a failed run: its traceback, and the one command that makes it again in the foreground."""

import os
import re
import shlex
import subprocess
from contextlib import suppress
from importlib.metadata import entry_points
from pathlib import Path

import platformdirs

import psumaa
from bench.methods import commands
from bench.methods.method import Method
from bench.methods.parameters import written
from bench.runner.tasks import Task
from psumaa.methods import GROUP


def advice(task: Task, traceback: str, out: Path | None) -> str:
    """The instance is saved for it, since it may come from no file, or from one that needs flags to read."""
    heading = f"{task.method.label} on {task.instance.name}, seed {task.seed}"
    lines = [f"{heading}:", traceback.rstrip()] if traceback else []
    with suppress(OSError, psumaa.InputError):
        how = _command(task, _shortest(_saved(task.instance, out)))
        lines += [f"To repeat the failed run of {heading}:", how]
    return "\n".join(lines)


def _saved(instance: psumaa.Instance, out: Path | None) -> Path:
    folder = (out or platformdirs.user_cache_path("psumaa")) / "failed"
    folder.mkdir(parents=True, exist_ok=True)
    stem = re.sub(r"[^A-Za-z0-9_-]", "_", instance.name)[:60]
    return psumaa.write(instance, folder / f"{stem}-{instance.content_hash[:8]}.json")[0]


def _command(task: Task, file: str) -> str:
    method = task.method
    if method.kind == "function" and not method.target[0]:
        keywords = {"seed": task.seed, "time_limit": method.time_limit, **method.parameters}
        listed = ", ".join(f"{key}={value!r}" for key, value in keywords.items())
        name = method.target[1] if method.target[1].isidentifier() else "function"
        return f"psumaa.solve(psumaa.read({file!r}), {name}, {listed})"
    words = ["bench", "solve", file, "--method", _method(method), "--seed", str(task.seed), "--workers", "1"]
    if method.time_limit is not None:
        words += ["--time-limit", f"{method.time_limit:.12g}"]
    for key, value in method.parameters.items():
        words += ["--param", f"{key}={written(value)}"]
    return _joined(words)


def _method(method: Method) -> str:
    if method.kind == "command":
        return _joined(list(method.target))
    place, name = method.target[:2]
    if method.trusted:
        return next(
            each.name for each in entry_points(group=GROUP) if (each.module, each.attr) == (place, name)
        )
    return f"{place if method.kind == 'installed' else _shortest(Path(place))}:{name}"


def _shortest(path: Path) -> str:
    inside = path.is_absolute() and path.is_relative_to(Path.cwd())
    return os.path.relpath(path) if inside else str(path)


def _joined(words: list[str]) -> str:
    return subprocess.list2cmdline(words) if commands.WINDOWS else shlex.join(words)
