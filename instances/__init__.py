"""The instance generator, the bundled suite and best-known-solution files."""

from instances.recipes import generate
from instances.suite import bundled

__all__ = ["bundled", "generate"]
