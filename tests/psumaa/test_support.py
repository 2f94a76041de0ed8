"""The method registry, the clock and atomic writes."""

import os
import signal
import subprocess
import sys
import time

import pytest

import psumaa
from psumaa.atomic import atomic_path, write_atomically
from psumaa.clock import Clock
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


def test_help_imports_nothing_heavy():
    code = "import sys, psumaa, bench.cli; print({'numba', 'pandas', 'pulp'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
