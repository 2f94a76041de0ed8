"""What the tests of experiments share."""

import json
import os
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import psutil
import pytest

import psumaa
from instances import bks, generate
from psumaa import Schedule
from tests.bench.data import scripted

SCRIPTED = Path(scripted.__file__)
EXAMPLES = Path(__file__).parents[2] / "examples"
needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and process groups")


def small_set(folder, count=2):
    """Write 4-job instances, and their optima by brute force. Returns the flags that name them."""
    (folder / "set").mkdir()
    for index in range(count):
        instance = generate("gomes-jr", 4, 1, index)
        instance.name = f"small{index}"
        psumaa.write(instance, folder / f"set/{instance.name}.dat")
        best = Schedule(instance, scripted.optimal(instance, 0, None))
        bks.save(folder / "set.bks", instance, bks.Record.of(best, "brute force", best.scaled_cost))
    return ["--instances", folder / "set", "--bks", folder / "set.bks"]


def write_project(folder, files):
    """Write files, given as text by their relative paths. Returns the folder."""
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(textwrap.dedent(text), encoding="utf-8")
    return folder


def python(*arguments, cwd=None, **options):
    """Run Python to its end, with its output as text."""
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=600, **options)


def rows(output):
    """The rows of a JSON table, without their times."""
    return [{key: row[key] for key in row if key != "seconds"} for row in json.loads(output)["rows"]]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def ended(process):
    """Whether a psutil process has ended, even if nobody has reaped it."""
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
