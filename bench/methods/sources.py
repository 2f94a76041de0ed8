"""The code behind a method: a digest that changes with it, and the user's files, to send to workers."""

import ast
import hashlib
import shutil
from collections.abc import Iterable, Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path

from psumaa import InputError

_BUILTIN_PACKAGES = ("psumaa", "heuristics", "milp")
_CODE_SUFFIXES = (".py", ".so", ".pyd")


def of_file(path: Path) -> tuple[str, dict[str, bytes]]:
    """A Python file, then the modules in its folder that it imports, directly or not, by absolute path."""
    main = path.resolve()
    files = {main: _read(path)}
    waiting = [main]
    while waiting:
        for module in _imported(files[waiting.pop()]):
            for source in _code_files(main.parent / module) or _code_files(main.parent / f"{module}.py"):
                if source not in files:
                    files[source] = _read(source)
                    waiting.append(source)
    return _digest(files.values()), {str(source): content for source, content in files.items()}


def of_command(words: Sequence[str]) -> tuple[str, dict[str, bytes]]:
    """The digest covers the program and every word that is a file. Those with relative paths are sent."""
    program = shutil.which(words[0])
    if program is None:
        raise InputError(
            f"{words[0]}: no such program, or it is not executable; write ./NAME for one in this folder"
        )
    paths = [Path(program), *map(Path, words[1:])]
    found = {word: path for word, path in zip(words, paths, strict=True) if _is_file(path)}
    contents = {word: _read(path) for word, path in found.items()}
    return _digest(contents.values()), {
        word: contents[word] for word in found if not found[word].is_absolute()
    }


def of_module(module: str, builtin: bool) -> str:
    """The digest of the installed package that holds a module; for a built-in method, of all the solvers."""
    files: list[Path] = []
    for package in _BUILTIN_PACKAGES if builtin else [module.partition(".")[0]]:
        spec = find_spec(package) if package.isidentifier() else None
        if spec is None:
            raise InputError(f"there is no module {module!r}; install it, or give a file as FILE.py:FUNCTION")
        for place in spec.submodule_search_locations or [spec.origin or ""]:
            files += _code_files(Path(place))
    return _digest(map(_read, files))


def _imported(source: bytes) -> Iterator[str]:
    """The top-level names that a module imports. A worker reports a syntax error when it loads the file."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _code_files(place: Path) -> list[Path]:
    candidates = sorted(place.rglob("*")) if place.is_dir() else [place]
    return [path for path in candidates if path.suffix in _CODE_SUFFIXES and path.is_file()]


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a word too long to be a file's name
        return False


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read the method ({error.strerror}); check the path") from None


def _digest(contents: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(content).digest() for content in contents)).hexdigest()
