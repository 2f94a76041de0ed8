"""The method registry, the clock, atomic writes and the compile cache."""

import os
import signal
import subprocess
import sys
import time

import pytest

import psumaa
from psumaa.atomic import atomic_path, write_atomically
from psumaa.clock import Clock
from psumaa.jit.cache import source_key
from tests.naive import awkward_instance


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "nope"}, "no method 'nope'; choose from aga, auto"),
        ({"seed": -1}, "seed"),
        ({"time_limit": 0}, "time limit"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"workers": 0}, "workers"),
        ({"method": "exact", "width": 3}, "no parameter 'width'; it takes memory_gb"),
    ],
)
def test_solve_refuses_bad_arguments(arguments, message):
    with pytest.raises(psumaa.InputError, match=message):
        psumaa.solve(awkward_instance(0), **arguments)


def test_the_first_ctrl_c_stops_all_clocks_and_the_second_raises():
    handler = signal.getsignal(signal.SIGINT)
    with Clock(None) as outer, Clock(100) as inner:
        assert not inner.expired()
        os.kill(os.getpid(), signal.SIGINT)
        assert (outer.expired(), inner.expired(), inner.interrupted) == (True, True, True)
        time.sleep(0.25)
        with pytest.raises(KeyboardInterrupt):
            os.kill(os.getpid(), signal.SIGINT)
    assert signal.getsignal(signal.SIGINT) is handler
    assert not Clock(None).expired()


def test_a_failed_write_loses_nothing(tmp_path):
    target = tmp_path / "kept.txt"
    write_atomically(target, "old")
    with pytest.raises(psumaa.InputError, match="No space"), atomic_path(target) as temporary:
        temporary.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("kept.txt", "old")]


def test_the_cache_key_follows_a_callee_in_another_file(tmp_path):
    def key(folder, callee):
        package = tmp_path / folder / "milp"
        package.mkdir(parents=True)
        (package / "caller.py").write_text("from milp import middle as m\n")
        (package / "middle.py").write_text("from milp.callee import (\n    one,\n)\n")
        (package / "callee.py").write_text(callee)
        return source_key(package / "caller.py", package.parent)

    assert key("a", "one = 1") == key("b", "one = 1") != key("c", "one = 2")


def test_a_damaged_cache_only_costs_a_compile(tmp_path):
    script = tmp_path / "kernel.py"
    script.write_text(
        "from psumaa.jit import kernel\n@kernel\ndef twice(x):\n    return 2 * x\nprint(twice(21))\n"
    )

    def compiles():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run(
            [sys.executable, script], env=environment, capture_output=True, text=True, check=True
        )
        assert done.stdout == "42\n"
        return "compiling" in done.stderr

    assert [compiles(), compiles()] == [True, False]
    (index,) = tmp_path.rglob("*.kernel")
    index.write_bytes(index.read_bytes()[:30])
    assert [compiles(), compiles()] == [True, False]


def test_help_imports_nothing_heavy():
    code = "import sys, psumaa, bench.cli; print({'numba', 'pandas', 'pulp'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
