"""The user's files behind a method, as they were when the experiment first needed each.

No reading of source can tell what a method will import or open. So workers report it, and each report is
checked here. A worker that saw something else, as on a machine without the file, is replaced by one that is
given the file, and its run is made again.
"""

import os
import re
import uuid
import warnings
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from bench.methods import sources
from bench.methods.sources import ABSENT, FOLDER, LISTING, PACKAGE
from psumaa import InputError, InputWarning
from psumaa.packages import CODE_SUFFIXES, NAMES

# A read is a key and a digest. A key is an absolute path, an installed package as <name>, or one of these.
SEARCH_PATH, WORKING_FOLDER = "<search path>", "<working folder>"
# In place of a digest: the method made this file itself, or only asked whether it is there.
WRITTEN, WANTED = "written", "wanted"

Read = tuple[str, str]

_WORD = re.compile(rb"\w+")
_MOST_BYTES = 200_000_000  # of a file that is sent
_MOST_FILES = 5_000  # of one folder


@dataclass(eq=False)
class Snapshot:
    """`folder` is the method's own. `first` and `last` go before and after the libraries in `sys.path`.

    `contents` holds the files to give to workers, with None for a folder; data is among them only if
    workers are `remote`. Threads read the mappings, so they are replaced and never changed.
    """

    folder: str = field(default_factory=os.getcwd)
    first: tuple[str, ...] = ()
    last: tuple[str, ...] = ()
    cwd: str = field(default_factory=os.getcwd)
    contents: Mapping[str, bytes | None] = field(default_factory=dict, repr=False)
    digests: Mapping[str, str] = field(default_factory=dict, repr=False)
    values: Mapping[str, str] = field(default_factory=dict, repr=False)  # of modules in memory, by file
    installed: str = ""  # the package of the method itself, if it is an installed one
    remote: bool = False
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)
    generation: int = 0  # rises when the workers that are running must be replaced
    _supplied: Mapping[str, int] = field(default_factory=dict, repr=False)
    _unsteady: frozenset[str] = frozenset()

    def current(self, key: str) -> str:
        """A key's digest on this machine, now."""
        if key == SEARCH_PATH:
            return sources.digest(map(self.relative, (*self.first, *self.last)))
        if key == WORKING_FOLDER:
            return sources.digest([self.relative(self.cwd)])
        return sources.of_library(key[1:-1]) if key.startswith("<") else sources.of_path(key)

    def relative(self, key: str) -> str:
        """A key that stays the same when the whole project is moved."""
        with suppress(ValueError):  # on another drive
            return key if key.startswith("<") else os.path.relpath(key, self.folder)
        return key

    def stamp(self, key: str, digest: str) -> str:
        """A digest that also covers what the caller has changed in a module since importing it."""
        return digest + self.values.get(key, "")

    def code(self) -> str:
        """A digest of all that has been found so far."""
        ignored = (ABSENT, FOLDER, PACKAGE, WRITTEN)
        return sources.digest(
            sorted(
                f"{self.relative(key)} {self.stamp(key, digest)}"
                for key, digest in self.digests.items()
                if digest not in ignored and key not in (SEARCH_PATH, WORKING_FOLDER)
            )
        )

    def stamps(self) -> set[Read]:
        """What runs so far depend on. A file that did not hold still gets a digest that nothing has."""
        found = {(key, self.stamp(key, digest)) for key, digest in self.digests.items()}
        return found | {(key, "unsteady") for key in self._unsteady}

    def agrees(self, label: str, reads: Iterable[Read], generation: int) -> bool:
        """Take in what a worker of some generation has read. False if its work must be done again."""
        news = [read for read in reads if self.digests.get(read[0]) not in (read[1], WRITTEN)]
        news = [(key, seen) for key, seen in news if key.startswith("<") or sources.library_of(key) is None]
        if written := {key for key, seen in news if seen == WRITTEN}:
            self.mark_written(written)
        verdicts = [self._agrees(label, key, seen, generation) for key, seen in news if key not in written]
        self.generation = max([self.generation, *self._supplied.values()])
        return all(verdicts)

    def foresee(self) -> None:
        """Also hold each module that the code so far mentions, as a worker that lacks one costs a restart."""
        done: set[bytes] = set()
        while words := self._words() - done:
            done |= words
            for folder in (*self.first, *self.last):
                with suppress(OSError):
                    for path in Path(folder).iterdir():
                        named = os.fsencode(path.name.removesuffix(".py")) in words
                        module = path.suffix == ".py" or path.name in NAMES or (path / "__init__.py").exists()
                        if named and module:
                            self._keep(str(path))

    def mark_written(self, keys: Collection[str]) -> None:
        """These are the method's outputs, on which no run depends."""
        self.digests = {**self.digests, **dict.fromkeys(keys, WRITTEN)}
        self.contents = {key: content for key, content in self.contents.items() if key not in keys}

    def take(self, key: str) -> str:
        """The digest that a key has for this experiment."""
        if key not in self.digests:
            if self.remote or key.endswith(CODE_SUFFIXES) or os.path.isdir(key):  # noqa: PTH112
                self._keep(key)
            content = self.contents.get(key)
            digest = self.current(key) if content is None else sources.of_content(content)
            self.digests = {**self.digests, key: digest}
        return self.digests[key]

    def _words(self) -> set[bytes]:
        texts = (text for key, text in self.contents.items() if text and key.endswith(".py"))
        return {word for text in texts for word in _WORD.findall(text)}

    def _agrees(self, label: str, key: str, seen: str, generation: int) -> bool:
        if seen == WANTED:
            return not Path(key).exists() or not self._supply(key, generation)
        expected = self.take(key)
        is_code = key.endswith(CODE_SUFFIXES) or PACKAGE in (seen, expected)
        if seen == expected or key in self._unsteady:
            return True
        if expected == ABSENT and is_code and seen != PACKAGE and seen in self.digests.values():
            return True  # the same module, which another machine keeps in another place
        if not key.startswith("<") and (is_code or seen == ABSENT or self.remote):  # noqa: SIM102
            if self._supply(key, generation):
                return False
        name = key.strip("<>")
        cause = (
            f"a Dask worker has another {name} than this machine" if self.remote else f"{name} has changed"
        )
        if is_code or name == self.installed:
            fix = "put the same on both" if self.remote else "run the command again"
            raise InputError(f"{label}: {cause}; {fix}")
        self._unsteady |= {key}
        warnings.warn(f"{label}: {cause}, so its runs will not be reused", InputWarning, stacklevel=2)
        return True

    def _supply(self, key: str, generation: int) -> bool:
        """Have new workers get a file. False if a worker of this generation had it already."""
        if key not in self._supplied:
            self._keep(key)
            self._supplied = {**self._supplied, key: self.generation + 1}
        return generation < self._supplied[key]

    def _keep(self, key: str) -> None:
        """Hold a file, a folder with its code, or all that a listing names."""
        place, found = Path(key), dict[str, bytes | None]()
        with suppress(OSError):
            if place.name == LISTING:
                paths = [place.parent, *islice(place.parent.iterdir(), _MOST_FILES)]
            else:
                paths = (
                    [] if key.startswith("<") else [place, *islice(sources.code_files(place), _MOST_FILES)]
                )
            for path in paths:
                if str(path) in self.contents or sources.library_of(str(path)) is not None:
                    continue
                if path.is_dir():
                    found[str(path)] = None
                elif path.is_file() and path.stat().st_size <= _MOST_BYTES:
                    found[str(path)] = path.read_bytes()
        if found:
            self.contents = {**self.contents, **found}
