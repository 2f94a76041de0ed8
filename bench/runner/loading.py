"""In a worker process: turn a contender into a function of an instance and a seed."""

import importlib
import importlib.util
import inspect
import os
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path
from typing import Any

from bench.methods.contenders import Contender
from bench.runner.program import run_program
from psumaa import InputError, Instance, Schedule
from psumaa.clock import Progress
from psumaa.methods import Method, check_parameters, prepare

Call = Callable[[Instance, int, Progress], Any]


def load(contender: Contender, scratch: Path) -> Call:
    """Import and compile a method. `scratch` is a folder of this worker's own."""
    tiny = Instance([1], [0], [0], [1], [1])
    Schedule(tiny, [0])  # compiles the timing kernel
    paths = _place_files(contender, scratch)
    if contender.kind == "command":
        placed = replace(contender, target=tuple(paths.get(word, word) for word in contender.target))
        return lambda instance, seed, _: run_program(placed, instance, seed, scratch)

    function = _import_function(contender, paths)
    check_parameters(contender.label, function, contender.parameters)
    signature = inspect.signature(function)
    method = partial(function, **contender.parameters)
    if "workers" in signature.parameters:
        method = partial(method, workers=1)
    takes_progress = "progress" in signature.parameters and not contender.trusted
    try:
        signature.bind(tiny, 0, 1.0, **method.keywords, **({"progress": None} if takes_progress else {}))
    except TypeError as error:
        raise InputError(f"{contender.label} must take (instance, seed, time_limit): {error}") from None
    prepare(function)
    if contender.trusted and contender.parameters:
        method(tiny, 0, 0.01)  # a bad value is a usage error, and should not become a failure of every run
    if takes_progress:
        return lambda instance, seed, progress: method(
            instance, seed, contender.time_limit, progress=progress
        )
    return lambda instance, seed, _: method(instance, seed, contender.time_limit)


def _place_files(contender: Contender, scratch: Path) -> dict[str, str]:
    """Where the user's files are: in their own places if those hold the same bytes, or else in copies."""
    files = contender.files
    if all(os.access(path, os.R_OK) and Path(path).read_bytes() == files[path] for path in files):
        return {path: path for path in files}
    copies = {}
    for path, content in files.items():
        absolute = Path(path).resolve()
        copy = scratch / "method" / absolute.relative_to(absolute.anchor)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(content)
        copy.chmod(0o700)
        copies[path] = str(copy)
    return copies


def _import_function(contender: Contender, paths: dict[str, str]) -> Method:
    place, name = contender.target
    module = _import_file(Path(paths[place])) if contender.kind == "file" else importlib.import_module(place)
    function = reduce(lambda owner, attribute: getattr(owner, attribute, None), name.split("."), module)
    if not callable(function):
        raise InputError(f"{place} has no function {name!r}; define {name}(instance, seed, time_limit)")
    return function


def _import_file(path: Path) -> Any:
    sys.dont_write_bytecode = True  # Python misses an edit of the same size within the same second
    sys.path.insert(0, str(path.parent))
    name = f"{path.stem}_method" if path.stem in sys.modules else path.stem
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module
