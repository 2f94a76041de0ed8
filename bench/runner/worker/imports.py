"""Import a user's modules faithfully, and report each place that was looked at."""

import importlib.util
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from importlib.machinery import ExtensionFileLoader, ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import platformdirs

from bench.methods import module_state, sources
from bench.methods.functions import Module
from bench.methods.snapshot import SEARCH_PATH
from bench.methods.sources import ABSENT
from bench.runner.worker.site import Report, Site
from psumaa.packages import NAMES, ROOT, means_ours, users_packages


@contextmanager
def replaced(owner: Any, name: str, wrap: Callable[[Any], Any]) -> Iterator[None]:
    """Within the block, an attribute is `wrap` of what it was."""
    original = getattr(owner, name)
    setattr(owner, name, wrap(original))
    try:
        yield
    finally:
        setattr(owner, name, original)


class Imports(ExitStack):
    """Use as a context. It is also a finder for `sys.meta_path`, which serves the `pinned` modules."""

    def __init__(self, site: Site, report: Report, pinned: Mapping[str, Module]) -> None:
        super().__init__()
        self.loaded = False
        self._site, self._report, self._pinned = site, report, pinned
        self._known = {name.partition(".")[0] for name in sys.modules} - set(NAMES)
        self._code = ""
        self._values: dict[int, Any] = {}

    def __enter__(self) -> "Imports":
        snapshot = self._site.snapshot
        libraries = [entry for entry in sys.path if entry == str(ROOT) or not self._is_users(entry)]
        path = list(dict.fromkeys([*snapshot.first, *libraries, *snapshot.last]))
        self.enter_context(replaced(sys, "path", lambda _: path))
        self.enter_context(users_packages(always=True))
        self.callback(self._forget, set(sys.modules))
        self.enter_context(replaced(sys, "meta_path", lambda finders: [self, *finders]))
        self.enter_context(replaced(SourceFileLoader, "get_code", self._compiling))
        self.enter_context(replaced(ExtensionFileLoader, "create_module", self._linking))
        self.enter_context(replaced(numba.config, "CACHE_DIR", lambda folder: folder))
        return self

    def settle(self) -> None:
        """The method is loaded: its modules get the values that they have in the caller's process."""
        self.loaded = True
        for name in sorted(self._pinned.keys() & sys.modules.keys()):
            self.restore(sys.modules[name], name)

    def restore(self, module: ModuleType, name: str) -> None:
        module_state.restore(module, self._pinned[name].state, self._values, self._site.mirror)

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: Any = None
    ) -> ModuleSpec | None:
        standard = name.partition(".")[0] in sys.stdlib_module_names and name not in self._pinned
        if standard or means_ours(name):
            return None
        if path is None and self._site.mirror is not None:
            self._mirror_search_path()
        if name in self._pinned:
            return self._pinned_spec(name)
        found = self._look(name.rpartition(".")[2], list(sys.path if path is None else path), name in NAMES)
        for key, digest in found.items():
            self._report(key, digest)
        if self.loaded and path is None and (name in NAMES or set(found.values()) - {ABSENT}):
            self._report(SEARCH_PATH, self._site.snapshot.current(SEARCH_PATH))
        return None

    def _forget(self, before: set[str]) -> None:
        """So that another method in this process does not get these modules."""
        for name in sys.modules.keys() - before:
            file = getattr(sys.modules[name], "__file__", None)
            if name.partition(".")[0] in NAMES or (file is not None and self._is_users(file)):
                del sys.modules[name]

    def _look(self, name: str, folders: list[str], clashes: bool) -> dict[str, str]:
        """What the user's folders hold under a name, up to the first module that would be imported."""
        found: dict[str, str] = {}
        for folder in map(os.path.abspath, folders):
            if clashes and Path(folder) == ROOT:
                continue
            stem = Path(folder, name)
            files = [f"{stem}.py", *([str(stem / "__init__.py")] if stem.is_dir() else [])]
            if self._is_users(folder):
                for path in [folder] if Path(folder).is_file() else [str(stem), *files]:  # a zip file
                    if found.get(key := self._site.key(path), ABSENT) == ABSENT:
                        found[key] = self._digest(path)
                if stem.is_file():  # a program of that name is no module
                    del found[self._site.key(str(stem))]
            elif clashes:
                continue
            if any(map(os.path.isfile, files)):
                break
        return found

    def _digest(self, path: str) -> str:
        source = self._site.source(path) if Path(path).is_file() else None
        return sources.of_path(path) if source is None else sources.of_content(source)

    def _is_users(self, path: str) -> bool:
        return sources.library_of(path) is None

    def _mirror_search_path(self) -> None:
        """Put the mirror of each folder before it, also of those that the method has added."""
        for entry in list(sys.path):
            copy = self._site.place(os.path.abspath(entry))  # noqa: PTH100
            if copy not in sys.path and Path(copy).exists():
                sys.path.insert(sys.path.index(entry), copy)

    def _pinned_spec(self, name: str) -> ModuleSpec | None:
        file, folders, _ = self._pinned[name]
        places = None if folders is None else list(map(self._site.place, folders))
        if file is None:
            spec = ModuleSpec(name, None, is_package=True)
            spec.submodule_search_locations = places or []
            return spec
        place = self._site.place(file)
        loader = _Restoring(name, place)
        loader.imports = self
        return importlib.util.spec_from_file_location(
            name, place, loader=loader, submodule_search_locations=places
        )

    def _compiling(self, get_code: Any) -> Any:
        """Python's own cache misses an edit of the same size within the same second."""

        def from_source(loader: SourceFileLoader, name: str) -> CodeType:
            path = os.fspath(loader.path)
            if not self._note_library(path):
                source = self._site.source(path)
                try:
                    source = loader.get_data(path) if source is None else source
                finally:
                    digest = ABSENT if source is None else sources.of_content(source)
                    self._report(self._site.key(path), digest)
                self._renew_numba_cache(digest)
                return loader.source_to_code(source, path)
            return get_code(loader, name)

        return from_source

    def _linking(self, create_module: Any) -> Any:
        def noted(loader: ExtensionFileLoader, spec: ModuleSpec) -> ModuleType:
            if not self._note_library(loader.path):
                self._report(self._site.key(loader.path), sources.of_path(loader.path))
            return create_module(loader, spec)

        return noted

    def _note_library(self, path: str) -> bool:
        """Whether a file is Python's or an installed package's. The latter is reported as a whole."""
        library = sources.library_of(path)
        if library and library not in self._known:
            self._known.add(library)
            self._report(f"<{library}>", sources.of_library(library))
        return library is not None

    def _renew_numba_cache(self, digest: str) -> None:
        """With `cache=True`, numba would keep running the old code of a callee in another file."""
        self._code = sources.digest([self._code or sources.of_solvers(), digest])
        root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_path("psumaa")
        numba.config.CACHE_DIR = str(Path(root, "methods", self._code[:16]))


class _Restoring(SourceFileLoader):
    imports: Imports

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        if self.imports.loaded:
            self.imports.restore(module, self.name)
