"""Compiled kernels: their decorators, their cache on disk, and compiling on all cores."""

from psumaa.jit.kernels import inline_kernel, kernel, kernel_converting

__all__ = ["inline_kernel", "kernel", "kernel_converting"]
