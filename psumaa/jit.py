"""The decorator for compiled kernels, with a disk cache that is safe to rely on.

numba's own cache misses a changed callee in another file, and raises if its folder is read-only or a
file in it is cut off. Here a kernel's cache folder is named after its source and every project source
that it imports, and a cache that cannot be used only costs a compile.
"""

import contextlib
import hashlib
import logging
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).resolve().parent.parent
_IMPORT = re.compile(rb"^from ((?:psumaa|heuristics|milp)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, and releases the GIL.

    numba's runtime is off, so passing arrays and tuples of arrays costs no reference counts, and code that
    would allocate (`np.empty`, `a[:] = b`, returning an array) does not compile.
    """
    return _compile(function)


def inline_kernel(function: Function) -> Function:
    """A `kernel` that is always inlined into its callers."""
    return _compile(function, forceinline=True)


def _compile(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False, **options)(
        function
    )
    if numba.config.DISABLE_JIT:
        return function
    folder = _cache_root() / source_key(Path(function.__code__.co_filename), _ROOT)
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        with contextlib.suppress(RuntimeError):  # no folder is writable
            dispatcher._cache = _ForgivingCache(function)
    finally:
        numba.config.CACHE_DIR = previous
    return cast(Function, dispatcher)


def _cache_root() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    return Path(chosen) / "psumaa" if chosen else platformdirs.user_cache_path("psumaa")


@cache
def source_key(source: Path, root: Path) -> str:
    """A digest of a file and of all that it imports, directly or not, as `from package.module import`."""
    texts: dict[Path, bytes] = {}
    waiting = [source]
    while waiting:
        path = waiting.pop()
        if path in texts or not path.is_file():
            continue
        texts[path] = path.read_bytes()
        for module, names in _IMPORT.findall(texts[path]):
            stem = root.joinpath(*module.decode().split("."))
            waiting.append(stem.with_suffix(".py"))
            waiting += [stem / f"{name}.py" for name in re.findall(r"\w+", names.decode())]
    return hashlib.sha256(b"".join(texts.values())).hexdigest()[:16]


class _ForgivingCache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            loaded = super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            loaded = None
            with contextlib.suppress(OSError):
                self.flush()
        if loaded is None:
            _announce_compiling()
        return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):  # a full disk, or an index that could not be reset
            super().save_overload(sig, data)


@cache
def _announce_compiling() -> None:
    logging.getLogger("psumaa").warning("compiling for this machine; this happens once and can take a minute")
