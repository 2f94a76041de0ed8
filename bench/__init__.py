"""Experiments: `bench.compare` from Python, and the command line."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bench.comparing import Comparison, compare

__all__ = ["Comparison", "compare"]


def __getattr__(name: str) -> Any:
    """pandas is slow to import, and workers and `--help` need none."""
    if name not in __all__:
        raise AttributeError(f"module 'bench' has no attribute {name!r}")
    from bench import comparing

    return getattr(comparing, name)
