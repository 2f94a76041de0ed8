"""The cores and memory that this process may use. In a container or a cluster job they are not the host's."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")
# The limit, the use, and the part of the use that the kernel frees on demand: in cgroup v2, and in v1.
_MEMORY_FILES = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.high", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def cores() -> int:
    """The least of the processors, the affinity and the cgroup's quota."""
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for group in _groups("cpu"):
        words = _words(group / "cpu.max")
        words = words or _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us")
        if len(words) == 2 and all(map(str.isdigit, words)):
            counts.append(math.ceil(int(words[0]) / int(words[1])))
    return max(1, min(counts))


def free_memory() -> int:
    """The bytes that this process can still take: of the host, of its cgroup and under `ulimit`."""
    return max(0, min(psutil.virtual_memory().available, *_left_in_groups(), *_left_under_ulimit(), 2**62))


def is_under_ulimit() -> bool:
    """Whether address space is limited, so that even memory that is never touched counts."""
    return bool(list(_left_under_ulimit()))


def _left_in_groups() -> Iterator[int]:
    for group in _groups("memory"):
        for limit, use, freeable in _MEMORY_FILES:
            with suppress(IndexError, ValueError):  # no such file, or "max"
                if (most := int(_words(group / limit)[0])) > 2**60:  # cgroup v1's way to say "max"
                    continue
                left = most - int(_words(group / use)[0])
                counts = _words(group / "memory.stat")
                yield left + (int(counts[counts.index(freeable) + 1]) if freeable in counts else 0)


def _left_under_ulimit() -> Iterator[int]:
    if sys.platform != "linux":  # Windows has no ulimit, and macOS does not enforce these
        return
    import resource

    for kind, field in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            yield limit - getattr(psutil.Process().memory_info(), field)


def _groups(controller: str) -> Iterator[Path]:
    """This process's cgroup and all above it, as each one's limit binds. A container sees only the top."""
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text(errors="replace").splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                yield from (_CGROUPS / controllers / group for group in (own, *own.parents))


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []
