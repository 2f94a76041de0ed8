"""Argument types that several commands share."""

import argparse
import json
import math
import os
from typing import Any


def count(text: str) -> int:
    """A whole number from 1."""
    return _whole_number(text, 1)


def seed(text: str) -> int:
    """A whole number from 0."""
    return _whole_number(text, 0)


def seconds(text: str) -> float:
    """A finite number above 0."""
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above 0")


def parameter(text: str) -> tuple[str, Any]:
    """`KEY=VALUE`, where the value is a JSON value such as a number, or else text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key.isidentifier():
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE, as in generations=50")
    if key in ("instance", "method", "seed", "time_limit", "workers", "progress"):
        raise argparse.ArgumentTypeError(f"{key} is not a method's own parameter")
    try:
        return key, json.loads(value)
    except ValueError:
        return key, value


def all_cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _whole_number(text: str, least: int) -> int:
    if not (text.isascii() and text.isdigit() and len(text) <= 18 and int(text) >= least):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least}, of up to 18 digits")
    return int(text)
