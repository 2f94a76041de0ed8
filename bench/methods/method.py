"""The methods of an experiment, as `--methods` names them: `[LABEL=]METHOD[[KEY=VALUE,...]]`."""

import hashlib
import json
import os
import re
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

from bench.methods import commands
from bench.methods.parameters import merged, parameter, split_list, written
from bench.methods.snapshot import Snapshot, digest, is_users, read_code, solvers_digest
from psumaa import InputError, method_names
from psumaa.atomic import valid_text
from psumaa.formats.text.files import warn
from psumaa.methods import FUNCTION_SECONDS, registered
from psumaa.packages import NAMES, ROOT

OVERRUN = "ran past its time limit"  # how this failure begins

_RELATIVE_IMPORT = re.compile(rb"^\s*from\s+(\.+)", re.MULTILINE)
_LABEL = re.compile(r"(=?[^=\[\]{}\s\"']+)=(.+)", re.DOTALL)
_PARAMETERS = re.compile(r"(.+?)\[(\s*\w+\s*=.*|\s*)\]", re.DOTALL)


@dataclass(frozen=True)
class Method:
    """A method with its parameters and time limit, and all that another machine needs to run it.

    `target` is (module, function), or (path, function, module) for a file, or the words of a command. For a
    function it only names it, and `packed` carries it. `code` is a digest of the method's code; for a
    user's Python it is whole only once a worker has loaded the method. `name` is the text by which
    `--method` finds it, if there is one. `grace` is the overrun allowed.
    """

    label: str
    kind: Literal["builtin", "installed", "file", "function", "command"]
    target: tuple[str, ...]
    code: str
    parameters: Mapping[str, Any]
    time_limit: float | None
    snapshot: Snapshot = field(default_factory=Snapshot, repr=False)
    packed: bytes = field(default=b"", repr=False)
    name: str = ""
    grace: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "label", valid_text(self.label))

    @property
    def trusted(self) -> bool:
        """Only the lower bounds of psumaa's own methods count as proofs."""
        return self.kind == "builtin"

    @property
    def is_python(self) -> bool:
        """Whether it is a user's Python, of which workers report what it imports and opens."""
        return self.kind not in ("builtin", "command")

    @property
    def loaded_code(self) -> tuple[str, int]:
        """Equal for methods that one worker can have loaded."""
        return self.snapshot.identity, self.snapshot.generation

    @property
    def allowed_seconds(self) -> float:
        """When a run counts as hanging. A built-in method gets longer, lest a busy machine lose a proof."""
        if self.time_limit is None:
            return float("inf")
        usual = 0.1 * self.time_limit + (30 if self.trusted else 1)
        return self.time_limit + (usual if self.grace is None else self.grace)

    @property
    def overrun(self) -> str:
        """The failure of a run that took longer."""
        return f"{OVERRUN} of {self.time_limit:g} s"

    @cached_property
    def key(self) -> str:
        """Equal keys give equal runs. The label and the folder of a method file do not count."""
        target = self.target[1:2] if self.kind in ("file", "function") else self.target
        identity = [self.kind, target, self.code, self.parameters, self.time_limit]
        return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:32]


def warn_of_overridden(shared: Mapping[str, Any], methods: Sequence[Method]) -> None:
    for key, value in shared.items():
        if methods and all(written(each.parameters[key]) != written(value) for each in methods):
            warn(f"--param {key} has no effect, as every method has its own value in brackets")


def distinct(methods: Sequence[Method]) -> list[Method]:
    """The same, if there is at least one and each has its own label."""
    labels = [method.label for method in methods]
    if not labels:
        raise InputError(
            f"--methods is empty; choose from {', '.join(method_names())}, or give FILE.py:FUNCTION"
        )
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"--methods has {label} twice; give each a label, as in first={label}")
    return list(methods)


def parse_method(
    text: str,
    time_limit: float | None,
    shared: Mapping[str, Any],
    grid: Collection[str] = (),
    label: str = "",
) -> Method:
    """One method: a registered name, `FILE.py:FUNCTION`, `MODULE:FUNCTION`, or a command template.

    `grid` names the parameters that will be given later.
    """
    name, parameters = text.strip(), dict(shared)
    if not label and not os.path.isfile(name.rpartition(":")[0]) and (labelled := _LABEL.fullmatch(name)):  # noqa: PTH113
        label, name = labelled.groups()
    suffix = ""
    if bracketed := _PARAMETERS.fullmatch(name):
        suffix, name = f"[{bracketed[2]}]", bracketed[1].strip()
        try:
            parameters |= merged(map(parameter, split_list(bracketed[2])))
        except InputError as error:
            raise InputError(f"{text}: {error}") from None
    own_limit = time_limit or FUNCTION_SECONDS  # a user's method may count on a number, and may hang

    if commands.is_command(name):
        words = commands.split(name, parameters, grid)
        files, snapshot = commands.files_of(words), Snapshot()
        code = digest(map(read_code, files))
        sent = [os.path.abspath(file) for file in files if not file.is_absolute()]  # noqa: PTH100
        snapshot.hold(map(Path, sent))
        for file in sent:
            snapshot.take(file)
        label = label or Path([words[0], *sent][-1]).name + suffix
        return Method(label, "command", words, code, parameters, own_limit, snapshot, name=name)
    label = label or name + suffix
    place, _, function = (f"{name}:solve" if name.endswith(".py") else name).rpartition(":")
    if place.endswith(".py"):
        path, source = Path(place).resolve(), read_code(Path(place))
        module, snapshot = _file_layout(path, source)
        snapshot.contents = {str(path): source}
        snapshot.take(str(path))
        target: tuple[str, ...] = (str(path), function, module)
        return Method(label, "file", target, digest([source]), parameters, own_limit, snapshot, name=name)
    builtin = False
    if not place:
        entry, builtin = registered(name, ", or give FILE.py:FUNCTION or a command with {instance} in it")
        place, function = entry.module, entry.attr
    target = (place, function)
    if builtin:
        return Method(label, "builtin", target, solvers_digest(), parameters, time_limit, name=name)
    return Method(label, "installed", target, "", parameters, own_limit, _module_layout(place), name=name)


def users_path(*first: Path) -> tuple[str, ...]:
    """These folders, and then the user's own in `sys.path`."""
    entries = [Path(os.path.abspath(entry)) for entry in sys.path]  # noqa: PTH100
    return _existing([*first, *(entry for entry in entries if entry != ROOT and is_users(str(entry)))])


def _file_layout(file: Path, source: bytes) -> tuple[str, Snapshot]:
    """A method file's module name, and where it finds its modules.

    That is its own folder, then as this process would, and then the folders between it and the working
    folder, and `src` there.
    """
    levels, cwd = max(map(len, _RELATIVE_IMPORT.findall(source)), default=0), Path.cwd().resolve()
    while levels < len(file.parents) - 1 and (file.parents[levels] / "__init__.py").is_file():
        levels += 1
    root = file.parents[min(levels, len(file.parents) - 1)]
    parts = file.relative_to(root).with_suffix("").parts
    if any("." in part for part in parts):  # no import statement could name it
        root, parts = file.parent, (file.stem.replace(".", "_"),)
    above = [folder for folder in file.parents if folder.is_relative_to(cwd)]
    if file.parent.name in NAMES:
        above.append(file.parents[1])
    first = users_path(file.parent, root)
    last = _existing(folder for folder in [*above, cwd, cwd / "src"] if str(folder) not in first)
    return ".".join(parts).removesuffix(".__init__"), Snapshot(str(file.parent), first, last)


def _module_layout(module: str) -> Snapshot:
    """A module is looked for in the working folder first, as by `python -m`."""
    top, first, last = module.partition(".")[0], users_path(Path.cwd()), _existing([Path.cwd() / "src"])
    if not top.isidentifier() or not (PathFinder.find_spec(top, [*first, *last]) or find_spec(top)):
        raise InputError(f"there is no module {module!r}; install it, or give a file as FILE.py:FUNCTION")
    return Snapshot(first=first, last=last, installed=top)


def _existing(folders: Iterable[Path]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(str(folder) for folder in folders if folder.exists()))
