"""The cache of compiled kernels, and compiling on all cores."""

import os
import pickle
import subprocess
import sys
import time

import pytest

from psumaa.clock import Clock, off_the_clock
from psumaa.jit import cache
from psumaa.jit.cache import source_key
from psumaa.timing import sequence_cost

TWICE = "from psumaa.jit import kernel\n@kernel\ndef twice(x):\n    return 2 * x\nprint(twice(21))\n"


def run(script, **environment):
    """What a script prints, and whether it compiled."""
    done = subprocess.run(
        [sys.executable, script], env=os.environ | environment, capture_output=True, text=True, check=True
    )
    return done.stdout.strip(), "compiling" in done.stderr


def test_the_cache_key_follows_a_callee_in_another_file(tmp_path):
    def key(folder, callee):
        package = tmp_path / folder / "milp"
        package.mkdir(parents=True)
        (package / "caller.py").write_text("from milp import middle as m\n")
        (package / "middle.py").write_text("from milp.callee import (\n    one,\n)\n")
        (package / "callee.py").write_text(callee)
        return source_key(package / "caller.py", package.parent)

    assert key("a", "one = 1") == key("b", "one = 1") != key("c", "one = 2")


def test_cached_code_survives_a_reinstall_but_not_damage_or_another_processor(tmp_path):
    folder = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for name in ("first.py", "reinstalled.py"):
        (tmp_path / name).write_text(TWICE)
    assert run(tmp_path / "first.py", **folder) == ("42", True)
    (stored,) = tmp_path.rglob("*.kernel")
    stored.write_bytes(stored.read_bytes()[:-30])
    assert run(tmp_path / "first.py", **folder) == ("42", True)
    assert run(tmp_path / "first.py", **folder, NUMBA_CPU_NAME="generic") == ("42", True)
    assert run(tmp_path / "reinstalled.py", **folder) == ("42", False)


@pytest.mark.skipif(sys.platform == "win32", reason="there the cache folder does not follow HOME")
def test_without_a_home_old_code_is_never_served(tmp_path):
    script, blocked = tmp_path / "kernel.py", tmp_path / "a file"
    blocked.touch()
    homeless = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    results = []
    for text in (TWICE, TWICE, TWICE.replace("2 * x", "3 * x")):
        script.write_text(text)
        os.utime(script, (0, 0))
        results.append(run(script, **homeless, TMPDIR=str(tmp_path)))
    assert results == [("42", True), ("42", False), ("63", True)]


@pytest.mark.skipif(sys.platform == "win32", reason="there the temporary folder is private")
def test_a_temporary_folder_that_others_can_write_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    cache._temporary_folder().chmod(0o777)
    assert cache._temporary_folder() is None


SHARED = """
import os, pathlib, time
from psumaa.jit import kernel

@kernel
def twice(x):
    return 2 * x

def first():
    twice(1)
    while not pathlib.Path(__file__).with_name("ran").exists():  # only another process can end this wait
        time.sleep(0.05)

def second():
    twice(1.5)
    pathlib.Path(__file__).with_name("ran").touch()
"""


def test_another_process_compiles_a_part(tmp_path):
    (tmp_path / "shared.py").write_text(SHARED)
    (tmp_path / "main.py").write_text(
        "import faulthandler, shared, psumaa.machine, psumaa.warmup\n"
        "faulthandler.dump_traceback_later(120, exit=True)\n"
        "psumaa.machine.cores, psumaa.machine.free_memory = lambda: 2, lambda: 10**10\n"
        "psumaa.warmup.warm_up([shared.first, shared.second])\n"
        "print(*(sum(count.values()) for count in shared.twice.stats[1:]))\n"
    )
    hits_and_misses, _ = run(tmp_path / "main.py", NUMBA_CACHE_DIR=str(tmp_path), PYTHONPATH=str(tmp_path))
    assert hits_and_misses == "1 1"


def test_the_clock_stands_still_while_kernels_compile():
    clock = Clock(None)
    with off_the_clock(), off_the_clock():
        before = clock.elapsed()
        time.sleep(0.01)
        assert clock.elapsed() == before
    time.sleep(0.01)
    assert clock.elapsed() > before


def test_a_kernel_is_pickled_by_name():
    assert pickle.loads(pickle.dumps(sequence_cost)) is sequence_cost
