"""Turn a contender into a function `(instance, seed, time_limit, **parameters)`."""

import importlib
import importlib.util
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from bench.methods.contenders import Contender
from bench.runner.worker.children import users_first
from bench.runner.worker.imports import Imports
from bench.runner.worker.site import Report, Site
from psumaa import InputError
from psumaa.methods import Method
from psumaa.packages import own_packages


@contextmanager
def loaded(contender: Contender, site: Site, report: Report) -> Iterator[Method]:
    """A method written in Python. Within the block, the names of modules mean what they mean to it."""
    if contender.trusted:
        with own_packages():
            yield _function(importlib.import_module(contender.target[0]), contender)
        return
    pickled, pinned = pickle.loads(contender.packed) if contender.packed else (b"", {})
    with users_first(), Imports(site, report, pinned) as imports:
        if pickled:
            function = pickle.loads(pickled)
        elif contender.kind == "file":
            function = _function(
                _import_file(site.place(contender.target[0]), contender.target[2]), contender
            )
        else:
            function = _function(importlib.import_module(contender.target[0]), contender)
        imports.settle()
        yield function


def _function(module: ModuleType, contender: Contender) -> Method:
    place, name = contender.target[:2]
    function: object = module
    for attribute in name.split("."):
        function = getattr(function, attribute, None)
    if not callable(function):
        raise InputError(f"{place} has no function {name!r}; define {name}(instance, seed, time_limit)")
    return function


def _import_file(path: str, name: str) -> ModuleType:
    """Under the name by which its neighbours import it, unless that name means another file."""
    package = name.rpartition(".")[0]
    if package:
        importlib.import_module(package)
    known = getattr(sys.modules.get(name), "__file__", None)
    if known is not None and Path(known).exists() and Path(known).samefile(path):
        return sys.modules[name]
    name += "_method" * (name in sys.modules)
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
