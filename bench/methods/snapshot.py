"""Which code and data a run came from.

The rule: a stored run of a Python method is reused only while everything that the method has read is
unchanged. That is each module, data file and installed package, each folder that it listed, and each place
where it looked in vain. Python itself reports these in the worker (`bench/runner/startup`), and a
`Snapshot` keeps their digests. If one changes while in use, a warning says that the runs are never reused.

A snapshot also holds the files themselves, for workers that start after an edit or on another machine.
"""

import hashlib
import os
import sys
import sysconfig
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.machinery import PathFinder
from itertools import count, islice
from pathlib import Path
from typing import NamedTuple

from psumaa import InputError
from psumaa.formats.text.files import warn
from psumaa.packages import CODE_SUFFIXES, NAMES, ROOT, holds_code

# A key is an absolute path, an installed package as <name>, FOLDER/* for a listing, or one of these two.
SEARCH_PATH, WORKING_FOLDER, LISTING = "<search path>", "<working folder>", "*"
# In place of a digest. WRITTEN marks the method's own output, and UNSTEADY what changed while in use.
ABSENT, FOLDER, PACKAGE, WRITTEN, UNSTEADY = "absent", "folder", "folder with code", "written", "unsteady"

Read = tuple[str, str]  # a key and its digest

_SITES = ("site-packages", "dist-packages")
_SMALL_LIBRARY = 20e6  # bytes; a larger one is known by the sizes of its files
_MOST_BYTES, _MOST_PROJECT_BYTES = 200e6, 50e6  # of a file that is sent, and of all that is sent unasked
_MOST_FILES = 5_000


class StoredRead(NamedTuple):
    """What a method in `folder` found under a key."""

    folder: str
    key: str
    digest: str


@dataclass(eq=False)
class Snapshot:
    """`folder` is the method's own. `first` and `last` go before and after the libraries in `sys.path`.

    Threads read the mappings, so they are replaced and never changed.
    """

    folder: str = field(default_factory=os.getcwd)
    first: tuple[str, ...] = ()
    last: tuple[str, ...] = ()
    cwd: str = field(default_factory=os.getcwd)
    contents: Mapping[str, bytes | None] = field(default_factory=dict, repr=False)  # None for a folder
    digests: Mapping[str, str] = field(default_factory=dict, repr=False)
    values: Mapping[str, str] = field(default_factory=dict, repr=False)  # digests of modules in memory
    installed: str = ""  # the package of the method itself, if it is an installed one
    audited: bool = False  # whether all that is opened is reported, or only what is imported
    remote: bool = False  # whether workers may lack this machine's disk
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)
    generation: int = 0  # rises when the workers that are running must be replaced
    _started: float = field(default_factory=time.time)
    _given: Mapping[str, int] = field(default_factory=dict, repr=False)  # to workers, from this generation
    _unsteady: frozenset[str] = frozenset()
    _stored: frozenset[Read] = field(default=frozenset(), repr=False)

    def version(
        self, base: Sequence[str], stored: Callable[[str], Sequence[StoredRead]], folders: dict[str, str]
    ) -> str:
        """The code of the stored version of a loaded method that still holds, or else of a new one.

        What was read in loading is part of the code. What is read later is known only afterwards, so it is
        `stored` by code. `folders` has the codes in use, as two projects may differ only in the latter.
        """
        self._stored = frozenset((key, self._stamp(key, each)) for key, each in self.digests.items())
        files = [read for read in self._stored if read[1] not in (ABSENT, FOLDER, PACKAGE, WRITTEN)]
        loaded = digest(sorted(f"{_relative(key, self.folder)} {stamp}" for key, stamp in files))
        for code in (digest([*base, loaded, str(number)]) for number in count()):
            reads = stored(code)
            if self._still_finds(reads) and folders.setdefault(code, self.folder) == self.folder:
                break
        for read in reads:  # so that this experiment notices if they change
            self._mark_written(self._moved(read)) if read.digest == WRITTEN else self.take(self._moved(read))
        return code

    def unstored_reads(self) -> list[StoredRead]:
        """What the runs have read since the last call, to be stored before they are."""
        found = {(key, self._stamp(key, each)) for key, each in self.digests.items()} - self._stored
        if any(_is_placed(*read) for read in found):  # from another place, it could have found another file
            found |= {(key, self._current(key)) for key in (SEARCH_PATH, WORKING_FOLDER)}
        found = (found | {(key, UNSTEADY) for key in self._unsteady}) - self._stored
        self._stored |= found
        return [StoredRead(self.folder, *read) for read in found]

    def agrees(self, label: str, reads: Iterable[Read], generation: int) -> bool:
        """Take in what a worker of some generation has read. False if its work must be done again."""
        news = [read for read in reads if self.digests.get(read[0]) not in (read[1], WRITTEN)]
        for key in (key for key, seen in news if seen == WRITTEN):
            self._mark_written(key)
        verdicts = [self._agrees(label, key, seen, generation) for key, seen in sorted(news)]
        self.generation = max([self.generation, *self._given.values()])
        return all(verdicts)

    def take(self, key: str) -> str:
        """The digest that a key has for this experiment. Code that the method may have made is not held."""
        if key not in self.digests:
            with suppress(OSError):
                if self.remote or (
                    key.endswith(CODE_SUFFIXES) and Path(key).stat().st_mtime <= self._started
                ):
                    self.hold(_files_for(key))
            content = self.contents.get(key)
            self.digests = {**self.digests, key: self._current(key) if content is None else _sha256(content)}
        return self.digests[key]

    def hold(self, paths: Iterable[Path], most_bytes: float = float("inf")) -> list[Path]:
        """Keep files and folders to give to workers. Returns those that are too large."""
        found, left = dict[str, bytes | None](), []
        for path in (each for each in paths if str(each) not in self.contents and is_users(str(each))):
            with suppress(OSError):
                if path.is_dir():
                    found[str(path)] = None
                elif (size := path.stat().st_size) > min(most_bytes, _MOST_BYTES):
                    left.append(path)
                elif path.is_file():
                    found[str(path)], most_bytes = path.read_bytes(), most_bytes - size
        self.contents = {**self.contents, **found}
        return left

    def hold_project(self, label: str) -> None:
        """For a cluster. Nothing reports that a method asks whether a file exists, or that C opens one."""
        paths = list(
            islice(_project_files([self.folder, self.cwd, *self.first, *self.last]), _MOST_FILES + 1)
        )
        if left := self.hold(paths[:_MOST_FILES], _MOST_PROJECT_BYTES) + paths[_MOST_FILES:]:
            warn(f"{label}: its folders are large; files like {left[0]} are sent only if Python opens them")

    def is_in_place(self) -> bool:
        """Whether the machine that this runs on has the user's files where and as they should be."""
        known = {key: each for key, each in self.digests.items() if each != WRITTEN and key[0] != "<"}
        return all(map(os.path.exists, (self.cwd, *self.contents))) and all(
            path_digest(key) == each or key in self._unsteady for key, each in known.items()
        )

    def _agrees(self, label: str, key: str, seen: str, generation: int) -> bool:
        expected, is_code = self.take(key), key.endswith(CODE_SUFFIXES)
        if expected in (seen, WRITTEN) or key in self._unsteady:
            return True
        if held := key.removesuffix(os.sep + LISTING) in self.contents:
            self._given = {key: self.generation + 1, **self._given}
            if generation < self._given[key]:
                return False
        elif self.remote and is_code and expected == ABSENT and seen in self.digests.values():
            return True  # the same module, which another machine keeps in another place
        name, lacking = key.strip("<>"), seen == ABSENT and key[0] != "<"
        cause, fix = f"{name} has changed while in use", "run the command again"
        if self.remote:
            cause = f"a Dask worker {'lacks' if lacking else 'has another'} {name}"
            fix = "put the same there as on this machine"
        if (is_code and held) or name == self.installed or (self.remote and (is_code or lacking)):
            raise InputError(f"{label}: {cause}; {fix}")
        if is_code or (self.audited and not self._unsteady):
            warn(f"{label}: {cause}, so its runs may differ, and will not be reused")
        self._unsteady |= {key}
        return True

    def _still_finds(self, reads: Sequence[StoredRead]) -> bool:
        """In a copied project, a path may lead to the copy or to the original, so both must agree."""
        outputs = {self._moved(read) for read in reads if read.digest == WRITTEN}
        return all(
            self._stamp(key, self._current(key)) == read.digest
            for read in reads
            if self._moved(read) not in outputs
            for key in {self._moved(read), *filter(os.path.isfile, [read.key])}
        )

    def _current(self, key: str) -> str:
        if key in (SEARCH_PATH, WORKING_FOLDER):
            folders = (*self.first, *self.last) if key == SEARCH_PATH else [self.cwd]
            return digest(_relative(folder, self.folder) for folder in folders)
        return library_digest(key[1:-1]) if key[0] == "<" else path_digest(key)

    def _stamp(self, key: str, digest: str) -> str:
        """A digest that also covers what the caller has changed in a module since importing it."""
        return digest + self.values.get(key, "")

    def _moved(self, read: StoredRead) -> str:
        """The key that a read has if the method's folder was moved to where it is now."""
        if read.key[0] == "<" or read.folder == self.folder:
            return read.key
        return os.path.normpath(Path(self.folder, _relative(read.key, read.folder)))

    def _mark_written(self, key: str) -> None:
        self.digests = {**self.digests, key: WRITTEN}
        self.contents = {each: content for each, content in self.contents.items() if each != key}


def digest(contents: Iterable[bytes | str]) -> str:
    parts = (part.encode(errors="replace") if isinstance(part, str) else part for part in contents)
    return _sha256(b"".join(hashlib.sha256(part).digest() for part in parts))


def path_digest(path: str) -> str:
    """What is at a path now. It changes whenever a method could find something else there."""
    place = Path(path)
    with suppress(OSError, ValueError):
        if place.name == LISTING:
            return digest(sorted(each.name for each in place.parent.iterdir() if each.name != "__pycache__"))
        if place.is_dir():
            return PACKAGE if holds_code(place) else FOLDER
        if place.is_file():
            with place.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ABSENT


def solvers_digest() -> str:
    """Of all that a built-in method can run."""
    packages = ("psumaa", "heuristics", "milp")
    return digest(read_code(file) for package in packages for file in sorted(_code_files(ROOT / package)))


def library_digest(name: str) -> str:
    """Of an installed package."""
    folders = [str(ROOT)] if name in NAMES else [entry for entry in sys.path if Path(entry).name in _SITES]
    if (spec := PathFinder.find_spec(name, folders)) is None:
        return ABSENT
    paths = [file for folder in folders for file in sorted(Path(folder, name).rglob("*"))]
    files = [file for file in paths or [Path(spec.origin or "")] if "__pycache__" not in file.parts]
    sizes = {file: file.stat().st_size for file in files if file.is_file()}
    return digest(map(read_code, sizes) if sum(sizes.values()) < _SMALL_LIBRARY else map(str, sizes.values()))


@cache
def library_of(path: str) -> str | None:
    """The installed package that holds a path, "" for Python itself, and None for a path of the user's."""
    place = Path(os.path.abspath(path))  # noqa: PTH100
    for index, part in enumerate(place.parts):
        if part in _SITES:
            return "".join(place.parts[index + 1 : index + 2]).partition(".")[0]
    for name in ("psumaa", *NAMES):
        if place.is_relative_to(ROOT / name):
            return name
    library = Path(sysconfig.get_path("stdlib"))
    archive = library.parent / f"python{sys.version_info.major}{sys.version_info.minor}.zip"
    programs = (Path(sysconfig.get_path("scripts")), Path(sys.executable))
    inside = any(map(place.is_relative_to, (library, archive, library.parent / "DLLs")))
    return "" if inside or place in programs else None


def is_users(path: str) -> bool:
    return library_of(path) is None


def read_code(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read the method ({error.strerror}); check the path") from None


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _relative(key: str, folder: str) -> str:
    """A key that stays the same when the whole project is moved."""
    with suppress(ValueError):  # on another drive
        return key if key[0] == "<" else os.path.relpath(key, folder)
    return key


def _is_placed(key: str, found: str) -> bool:
    """False for a library, an output, and a module that was looked for in vain, as libraries often do."""
    return key[0] != "<" and found != WRITTEN and (found != ABSENT or Path(key).suffix not in ("", ".py"))


def _files_for(key: str) -> list[Path]:
    """A file, a folder with its code, or all that a listing names."""
    place = Path(key)
    if place.name == LISTING:
        return [place.parent, *islice(place.parent.iterdir(), _MOST_FILES)]
    return [] if key[0] == "<" else [place, *islice(_code_files(place), _MOST_FILES)]


def _code_files(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if name not in _SITES and not name.startswith(".")]
        yield from (Path(parent, name) for name in names if name.endswith(CODE_SUFFIXES))


def _project_files(folders: Iterable[str]) -> Iterator[Path]:
    """The nearest first, without hidden files, caches, environments and run stores."""
    waiting, seen = deque(map(Path, folders)), set()
    while waiting:
        path = waiting.popleft()
        if path not in seen and is_users(str(path)) and not os.path.lexists(path / "pyvenv.cfg"):
            seen.add(path)
            yield path
            with suppress(OSError):
                inside = sorted(path.iterdir())
                waiting += (
                    each for each in inside if not each.name.startswith((".", "__pyc", "runs.sqlite"))
                )
