"""An output that cannot be written is one error, before any work."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import filelock
import pytest

from bench.runner.runner import Runner
from instances import bks
from tests.bench.support import needs_posix

pytestmark = needs_posix
STORE = Path(__file__).parents[1] / "data/store-version-2"
SET = ["--instances", "set"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, flags):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(STORE, "store")


# Each run would leave a file.
TELLS = "def solve(instance, *_):\n    open('ran', 'w').close()\n    return range(len(instance))"


def without_privileges(*arguments):
    """Root may write anything, so it gives up that right."""
    prefix = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []
    if prefix and (not shutil.which("setpriv") or subprocess.run([*prefix, "true"]).returncode):
        pytest.skip("root cannot give up its rights here")
    Path("tells.py").write_text(TELLS)
    return subprocess.run(
        [*prefix, sys.executable, "-m", "bench", *arguments], capture_output=True, text=True
    )


@pytest.mark.parametrize(
    ("read_only", "arguments"),
    [
        ("a.bks.lock", ["bks", *SET, "--bks", "a.bks", "--method", "tells.py"]),
        ("a.bks", ["bks", *SET, "--bks", "a.bks", "--method", "tells.py"]),
        ("a.bks.lock", ["compare", *SET, "--bks", "a.bks", "--methods", "tells.py"]),
        ("store/runs.sqlite", ["compare", *SET, "--out", "store", "--methods", "tells.py"]),
        ("store", ["compare", *SET, "--out", "store", "--methods", "tells.py"]),
        ("a.xml", ["validate", *SET, "--junit", "a.xml", "--methods", "tells.py"]),
        ("store/report.html", ["report", "store"]),
        ("store", ["fetch", "course", "--out", "store/new", "--from", "absent"]),
    ],
)
def test_what_is_read_only_is_found_first(read_only, arguments):
    Path(read_only).touch()
    Path(read_only).chmod(0o555)
    done = without_privileges(*arguments)
    errors = [
        line for line in done.stderr.splitlines() if "does not exist" not in line and "still" not in line
    ]
    assert (done.returncode, len(errors), Path("ran").exists()) == (2, 1, False), done.stderr
    assert read_only in errors[0]
    assert not list(Path().glob("store/tables/*"))


def test_a_teammates_file_still_serves_as_the_reference():
    Path("set.bks.lock").touch()
    for name in ("set.bks", "set.bks.lock"):
        Path(name).chmod(0o444)
    chosen = ["--bks", "set.bks", "--methods", "tells.py", "--runs", "1", "--workers", "1"]
    done = without_privileges("compare", *SET, *chosen)
    assert (done.returncode, "warning" in done.stderr) == (0, False), done.stderr


@pytest.mark.parametrize("name", ["loop", "loop/inside", "set.bks/inside", "x" * 300])
@pytest.mark.parametrize(
    "command",
    [
        "solve set/small0.dat --out {}.json",
        "solve set/small0.dat --gantt {}.png",
        "convert set/small0.dat {}.json",
        "export set/small0.dat {}.lp",
        "generate --sizes 2 --out {}",
        "fetch course --from absent --out {}",
        "compare --instances set --out {}",
        "compare --instances set --bks {}.bks",
        "compare --instances set --bks {}",
        "validate --instances set --junit {}.xml",
        "bks --instances set --bks {}.bks",
        "bks --merge set.bks --instances set --bks {}.bks",
        "report store --csv {}.csv",
        "report {}",
    ],
)
def test_a_path_that_leads_nowhere_is_one_error(run_bench, monkeypatch, command, name):
    for suffix in ("", ".json", ".png", ".lp", ".bks", ".xml", ".csv"):
        Path(f"loop{suffix}").symlink_to(f"loop{suffix}")
    monkeypatch.setattr(Runner, "prepare", lambda *_: pytest.fail("the work has started"))
    status, out, err = run_bench(*command.format(name).split())
    assert (status, out, err.count("error: "), name.partition("/")[0] in err) == (2, "", 1, True), err


@pytest.mark.parametrize("held", [True, False])
def test_a_lock_that_never_comes_is_one_error(run_bench, monkeypatch, held):
    def without_locks(*_, **__):
        raise NotImplementedError

    monkeypatch.setattr(bks, "_LOCK_SECONDS", 0.05)
    with filelock.FileLock("a.bks.lock"):
        if not held:
            monkeypatch.setattr(bks, "FileLock", without_locks)
        status, _, err = run_bench("bks", *SET, "--bks", "a.bks")
    assert (status, err.count("\n"), "cannot lock" in err) == (2, 1, True)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_standard_output_is_one_error():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "bench", "generate", "--sizes", "2", "--out", "new"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n"), "No space left" in done.stderr) == (2, 1, True)
