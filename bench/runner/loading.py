"""Turn a method into a function `(instance, seed, time_limit, **parameters)` of this process."""

import importlib
import importlib.util
import os
import pickle
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import platformdirs

from bench.methods.commands import Program
from bench.methods.functions import Module, restore
from bench.methods.method import Method
from bench.methods.snapshot import Snapshot, digest, is_users, solvers_digest
from bench.runner.startup import sitecustomize
from bench.runner.tasks import MIRROR, READS
from psumaa import InputError
from psumaa.packages import NAMES, ROOT, USERS_FIRST, means_ours, own_packages, users_packages

Place = Callable[[str], str]  # from a path of the user's to where it is on this machine

_RUNS_FILES = re.compile(rb"spec_from_file_location|SourceFileLoader|\brunpy\b|\bexec\(")


@contextmanager
def loaded(method: Method, scratch: Path, *, in_worker: bool) -> Iterator[Callable[..., Any]]:
    """Within the block, the names of modules mean what they mean to the method."""
    if method.trusted:
        with own_packages():
            yield _function(importlib.import_module(method.target[0]), method)
        return
    snapshot, command = method.snapshot, method.kind == "command"
    mirrored = in_worker and (snapshot.remote or command) and not snapshot.is_in_place()
    place = _mirror(snapshot, scratch / MIRROR) if mirrored else os.fspath
    if in_worker and not command:
        os.chdir(place(snapshot.cwd))
        os.environ[sitecustomize.LOG] = str(scratch / READS)
    with _users_first_in_children():
        if command:
            paths = {word: os.path.normpath(Path(snapshot.cwd, word)) for word in method.target}
            copies = {
                word: place(path) for word, path in paths.items() if mirrored and path in snapshot.contents
            }
            yield Program([copies.get(word, word) for word in method.target], scratch)
            return
        pickled, pinned = pickle.loads(method.packed) if method.packed else (b"", {})
        with _Finder(snapshot, pinned, place, scratch) as finder:
            if pickled:
                function = pickle.loads(pickled)
            elif method.kind == "file":
                function = _function(finder.import_file(method.target[0], method.target[2]), method)
            else:
                function = _function(importlib.import_module(method.target[0]), method)
            finder.restore_values(list(sys.modules))
            yield function


@contextmanager
def _users_first_in_children() -> Iterator[None]:
    """A Python process that the method starts would import our `heuristics` in place of the user's."""
    before = {name: os.environ.get(name) for name in ("PYTHONPATH", USERS_FIRST)}
    folders = [str(Path(sitecustomize.__file__).parent), *filter(None, [before["PYTHONPATH"]])]
    os.environ.update({"PYTHONPATH": os.pathsep.join(folders), USERS_FIRST: "1"})
    try:
        yield
    finally:
        for name, value in before.items():
            os.environ.pop(name, None) if value is None else os.environ.update({name: value})


def _function(module: ModuleType, method: Method) -> Callable[..., Any]:
    place, name = method.target[:2]
    function: object = module
    for attribute in name.split("."):
        function = getattr(function, attribute, None)
    if not callable(function):
        raise InputError(f"{place} has no function {name!r}; define {name}(instance, seed, time_limit)")
    return function


def _mirror(snapshot: Snapshot, root: Path) -> Place:
    """Write the user's files below a folder."""

    def place(path: str) -> str:
        return path if path.startswith(str(root)) else str(root) + os.path.splitdrive(path)[1]

    for key, content in {snapshot.cwd: None, **snapshot.contents}.items():
        copy = Path(place(key))
        (copy if content is None else copy.parent).mkdir(parents=True, exist_ok=True)
        if content is not None:
            copy.write_bytes(content)
            copy.chmod(0o700)
    return place


class _Finder(ExitStack):
    """Use as a context. A finder for `sys.meta_path`, which notes where it looks for the user's modules.

    The `pinned` modules are those of the caller of `bench.compare`.
    """

    def __init__(self, snapshot: Snapshot, pinned: Mapping[str, Module], place: Place, scratch: Path) -> None:
        super().__init__()
        self._snapshot, self._pinned, self._place, self._scratch = snapshot, pinned, place, scratch
        self._may_audit, self._code = sitecustomize.LOG in os.environ, ""  # only a worker keeps a log
        self._note = sitecustomize.writer(str(scratch / READS)) if self._may_audit else lambda _: None
        self.values: dict[int, Any] | None = None  # those restored, once the method is loaded

    def __enter__(self) -> "_Finder":
        libraries = [entry for entry in sys.path if entry == str(ROOT) or not is_users(entry)]
        self.callback(setattr, sys, "path", sys.path)
        sys.path = list(dict.fromkeys([*self._snapshot.first, *libraries, *self._snapshot.last]))
        self.enter_context(users_packages(always=True))
        self.callback(self._forget, set(sys.modules))
        self.callback(setattr, numba.config, "CACHE_DIR", numba.config.CACHE_DIR)
        sys.meta_path.insert(0, self)
        self.callback(sys.meta_path.remove, self)
        if self._snapshot.audited:
            self._audit()
        return self

    def import_file(self, path: str, name: str) -> ModuleType:
        """Under the name by which its neighbours import it, unless that name means another file."""
        if package := name.rpartition(".")[0]:
            importlib.import_module(package)
        known = getattr(sys.modules.get(name), "__file__", None)
        if known is not None and os.path.realpath(known) == os.path.realpath(self._place(path)):
            return sys.modules[name]
        folders = [str(Path(path).parent)] if Path(path).stem == "__init__" else None
        spec = self._spec(name + "_method" * (name in sys.modules), path, folders)
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if means_ours(name):
            return None
        if name in self._pinned:
            return self._spec(name, *self._pinned[name][:2])
        if name.partition(".")[0] in sys.stdlib_module_names:
            return None
        for entry in filter(is_users, list(sys.path if path is None else path)):
            folder = self._place(os.path.abspath(entry))  # noqa: PTH100
            if path is None and self._place is not os.fspath and folder not in sys.path:
                sys.path.insert(sys.path.index(entry), folder)  # also for one that the method has added
            stem = Path(folder, name.rpartition(".")[2])
            for place in (stem, Path(f"{stem}.py"), *([stem / "__init__.py"] if os.path.isdir(stem) else [])):  # noqa: PTH112
                if not os.path.isfile(place):  # noqa: PTH113
                    self._note(place)
        others = (each for each in sys.meta_path if each is not self and hasattr(each, "find_spec"))
        spec = next(filter(None, (each.find_spec(name, path, target) for each in others)), None)
        if spec and spec.origin and type(spec.loader) is SourceFileLoader and is_users(spec.origin):
            spec.loader = _Loader(name, spec.origin, self)
        return spec

    def source(self, path: str, read: Callable[[str], bytes]) -> bytes:
        """A module as it was when the experiment first needed it, though it may have been edited since."""
        source = self._snapshot.contents.get(path) if path in self._snapshot.digests else None
        if source is None:
            self._note(path)
            source = read(path)
        # With `cache=True`, numba would keep running the old code of a callee in another file.
        self._code = digest([self._code or solvers_digest(), source])
        root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_path("psumaa")
        if _RUNS_FILES.search(source):  # code that no finder sees
            self._audit()
            self._code, root = digest([str(self._scratch)]), self._scratch
        numba.config.CACHE_DIR = str(Path(root, "methods", self._code[:16]))
        return source

    def restore_values(self, names: Sequence[str]) -> None:
        """Give these modules the values that they have in the caller's process."""
        self.values = self.values or {}
        for name in sorted(self._pinned.keys() & names):
            restore(sys.modules[name], self._pinned[name].state, self.values, str(self._scratch / MIRROR))

    def _spec(self, name: str, file: str | None, folders: Sequence[str] | None) -> Any:
        """Of a module with this file, if any, and with these folders if it is a package."""
        place = file and self._place(file)
        spec = ModuleSpec(name, _Loader(name, place, self) if place else None, origin=place)
        spec.has_location = bool(place)
        spec.submodule_search_locations = None if folders is None else list(map(self._place, folders))
        return spec

    def _audit(self) -> None:
        """Only where it is needed, since it slows every call of `id`, of which `copy.deepcopy` makes many."""
        if self._may_audit:
            self._may_audit = False
            sitecustomize.audit(self._note)

    def _forget(self, before: set[str]) -> None:
        """So that another method in this process does not get these modules."""
        for name in sys.modules.keys() - before:
            file = getattr(sys.modules[name], "__file__", None)
            if name.partition(".")[0] in NAMES or (file is not None and is_users(file)):
                del sys.modules[name]


class _Loader(SourceFileLoader):
    """Python's own cache of compiled modules misses an edit of the same size within the same second."""

    def __init__(self, name: str, path: str, finder: _Finder) -> None:
        super().__init__(name, path)
        self._finder = finder

    def get_code(self, name: str) -> CodeType:
        return self.source_to_code(self._finder.source(self.path, self.get_data), self.path)

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        if self._finder.values is not None:
            self._finder.restore_values([self.name])
