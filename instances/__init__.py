"""The instance generator, the bundled suite and best-known-solution files."""
