"""The instance generator, the bundled suite and best-known-solution files."""

from instances.recipes import bundled, generate

__all__ = ["bundled", "generate"]
