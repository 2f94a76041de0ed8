import json
import shutil
import subprocess
import sys
from contextlib import ExitStack
from typing import NamedTuple

import pytest

from tests.bench.support import wait_until, write_project


class Cluster(NamedTuple):
    address: str
    unshared: object
    hides: bool


@pytest.fixture(scope="package")
def cluster(tmp_path_factory):
    """A Dask scheduler and a worker, both started in a folder that hides our packages.

    Where Linux allows it, the worker sees the folder `unshared` as empty, like a machine with its own disk.
    """
    distributed = pytest.importorskip("distributed")
    home, unshared = tmp_path_factory.mktemp("cluster"), tmp_path_factory.mktemp("unshared")
    write_project(
        home, dict.fromkeys(["bench.py", "milp.py", "instances.py"], "raise SystemExit('not ours')")
    )
    hiding = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', str(unshared)]
    if not shutil.which("unshare") or subprocess.run([*hiding, "true"], capture_output=True).returncode:
        hiding = []
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(prefix, *arguments):
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            command = [*prefix, sys.executable, "-m", "dask", *map(str, arguments), *loopback]
            stack.callback(stack.enter_context(subprocess.Popen(command, cwd=home, **quiet)).kill)

        found = home / "scheduler.json"
        start([], "scheduler", "--port", 0, "--scheduler-file", found)
        wait_until(lambda: found.exists() and found.read_text().endswith("}"))
        address = json.loads(found.read_text())["address"]
        start(hiding, "worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", home)
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=120)
        yield Cluster(address, unshared, bool(hiding))
