"""Runs on disk, and their scores."""

UNNAMED_SET = "unnamed"  # of instances from a list, or from an older store
