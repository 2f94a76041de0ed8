"""Instances and solutions in files."""

from psumaa.formats.instance_files import read, read_all, write

__all__ = ["read", "read_all", "write"]
