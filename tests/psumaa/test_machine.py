import subprocess
import sys

import pytest

from psumaa import machine

MB = 10**6


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    def make(membership, files):
        for name, text in (files | {"membership": membership}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    return make


def test_the_limits_of_a_slurm_job_bind_its_step(cgroups):
    job = {"memory.max": 90 * MB, "memory.current": 50 * MB, "memory.stat": f"anon 1\ninactive_file {MB}"}
    step = {"memory.max": "max", "memory.current": 40 * MB, "cpu.max": "max 100000"}
    files = {f"job/{name}": text for name, text in (job | {"cpu.max": "250000 100000"}).items()}
    cgroups("0::/job/step", files | {f"job/step/{name}": text for name, text in step.items()})
    assert (machine.cores(), machine.free_memory()) == (3, 41 * MB)


def test_a_container_under_cgroup_v1_sees_only_the_top(cgroups):
    files = {
        "cpu,cpuacct/cpu.cfs_quota_us": 50000,
        "cpu,cpuacct/cpu.cfs_period_us": 100000,
        "memory/memory.limit_in_bytes": 30 * MB,
        "memory/memory.usage_in_bytes": 10 * MB,
    }
    cgroups("4:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc\n1:name=systemd:/docker/abc", files)
    assert (machine.cores(), machine.free_memory()) == (1, 20 * MB)


def test_without_cgroups_the_affinity_counts(cgroups):
    assert machine.cores() == 64


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
def test_what_is_left_under_ulimit_can_be_taken_and_no_more():
    script = """
import resource, psutil, numpy as np
from psumaa import machine
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 200_000_000, -1))
left = machine.free_memory()
np.empty(left - 10_000_000, np.uint8)
try:
    np.empty(left + 10_000_000, np.uint8)
except MemoryError:
    print("refused")
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "refused\n"
