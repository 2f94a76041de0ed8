"""Whether a folder is on this machine's own disk."""

from contextlib import suppress
from pathlib import Path

import psutil

_LOCAL = ("ext", "xfs", "btrfs", "zfs", "f2fs", "bcachefs", "tmpfs", "overlay", "apfs", "hfs", "ntfs", "refs")


def is_local(folder: Path) -> bool:
    """Only a file system that is known to be local counts: not NFS, SMB, Lustre, GPFS or any through FUSE."""
    with suppress(OSError, ValueError):
        place = folder.resolve()
        above = [disk for disk in psutil.disk_partitions(all=True) if place.is_relative_to(disk.mountpoint)]
        disk = max(reversed(above), key=lambda disk: len(disk.mountpoint))
        return disk.fstype.lower().startswith(_LOCAL) and "remote" not in disk.opts.split(",")
    return False
