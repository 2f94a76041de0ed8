"""The methods of an experiment, as `--methods` names them: `[LABEL=]METHOD[[KEY=VALUE,...]]`."""

import hashlib
import json
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib.machinery import PathFinder
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

from bench.methods import commands, layout, settings, sources
from bench.methods.settings import written
from bench.methods.snapshot import Snapshot
from psumaa import InputError, method_names
from psumaa.atomic import valid_text
from psumaa.formats.text.files import warn
from psumaa.methods import FUNCTION_SECONDS, GROUP

_LABEL = re.compile(r"(=?[^=\[\]{}\s\"']+)=(.+)", re.DOTALL)
_PARAMETERS = re.compile(r"(.+?)\[(\s*\w+\s*=.*|\s*)\]", re.DOTALL)


@dataclass(frozen=True)
class Contender:
    """A method with its parameters and time limit, and all that another machine needs to run it.

    `target` is (module, function), or (path, function, module) for a file, or the words of a command. For a
    function it only names it, and `packed` carries it. `code` is a digest of the method's code; for a
    user's Python it is whole only once a worker has loaded the method. `grace` is the overrun allowed.
    """

    label: str
    kind: Literal["builtin", "installed", "file", "function", "command"]
    target: tuple[str, ...]
    code: str
    parameters: Mapping[str, Any]
    time_limit: float | None
    snapshot: Snapshot = field(default_factory=Snapshot, repr=False)
    packed: bytes = field(default=b"", repr=False)
    grace: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "label", valid_text(self.label))

    @property
    def trusted(self) -> bool:
        """Only the lower bounds of psumaa's own methods count as proofs."""
        return self.kind == "builtin"

    @property
    def watched(self) -> bool:
        """Whether it is a user's Python, of which workers report what it imports and opens."""
        return self.kind not in ("builtin", "command")

    @cached_property
    def key(self) -> str:
        """Equal keys give equal runs. The label and the folder of a method file do not count."""
        target = self.target[1:2] if self.kind in ("file", "function") else self.target
        identity = [self.kind, target, self.code, self.parameters, self.time_limit]
        return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:32]


def parse_contenders(
    texts: Iterable[str], time_limit: float | None, shared: Mapping[str, Any], grid: Collection[str] = ()
) -> list[Contender]:
    """The methods of comma-separated lists. `shared` parameters go to each, unless it sets its own."""
    parts = [part for text in texts for part in settings.split_list(text)]
    return distinct([parse_contender(part, time_limit, shared, grid) for part in parts])


def warn_of_overridden(shared: Mapping[str, Any], contenders: Sequence[Contender]) -> None:
    for key, value in shared.items():
        if contenders and all(written(each.parameters[key]) != written(value) for each in contenders):
            warn(f"--param {key} has no effect, as every method has its own value in brackets")


def distinct(contenders: Sequence[Contender]) -> list[Contender]:
    """The same, if there is at least one and each has its own label."""
    labels = [contender.label for contender in contenders]
    if not labels:
        raise InputError(
            f"--methods is empty; choose from {', '.join(method_names())}, or give FILE.py:FUNCTION"
        )
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"--methods has {label} twice; give each a label, as in first={label}")
    return list(contenders)


def parse_contender(
    text: str,
    time_limit: float | None,
    shared: Mapping[str, Any],
    grid: Collection[str] = (),
    label: str = "",
) -> Contender:
    """One method: a registered name, `FILE.py:FUNCTION`, `MODULE:FUNCTION`, or a command template.

    `grid` names the parameters that will be given later.
    """
    name, parameters = text.strip(), dict(shared)
    if not label and not _names_a_file(name) and (labelled := _LABEL.fullmatch(name)):
        label, name = labelled.groups()
    suffix = ""
    if bracketed := _PARAMETERS.fullmatch(name):
        suffix, name = f"[{bracketed[2]}]", bracketed[1].strip()
        parameters |= _parameters(bracketed[2], text)
    own_limit = time_limit or FUNCTION_SECONDS  # a user's method may count on a number, and may hang

    if commands.is_command(name):
        words = commands.split(name, parameters, grid)
        code, snapshot = commands.code_of(words)
        label = label or Path([words[0], *snapshot.contents][-1]).name + suffix
        return Contender(label, "command", words, code, parameters, own_limit, snapshot)
    label = label or name + suffix
    place, _, function = (f"{name}:solve" if name.endswith(".py") else name).rpartition(":")
    if place.endswith(".py"):
        module, snapshot = layout.of_file(Path(place))
        ((path, source),) = snapshot.contents.items()
        code = sources.digest([source or b""])
        return Contender(label, "file", (path, function, module), code, parameters, own_limit, snapshot)
    if not place:
        place, function, builtin = registered(name)
        if builtin:
            return Contender(
                label, "builtin", (place, function), sources.of_solvers(), parameters, time_limit
            )
    snapshot = layout.of_module(place)
    _require_module(place, snapshot)
    return Contender(label, "installed", (place, function), "", parameters, own_limit, snapshot)


def _names_a_file(text: str) -> bool:
    try:
        return Path(text.rpartition(":")[0]).is_file()
    except OSError:
        return False


def registered(name: str) -> tuple[str, str, bool]:
    """The module and function of an entry point, and whether it is psumaa's own, which goes first."""
    found = [
        (entry.module, entry.attr, entry.dist is not None and entry.dist.name == "psumaa")
        for entry in entry_points(group=GROUP, name=name)
    ]
    if not found:
        raise InputError(
            f"there is no method {name!r}; choose from {', '.join(method_names())}, or give "
            "FILE.py:FUNCTION or a command with {instance} in it"
        )
    return max(found, key=lambda entry: entry[2])


def _require_module(module: str, snapshot: Snapshot) -> None:
    top = snapshot.installed
    if not top.isidentifier() or not (
        PathFinder.find_spec(top, [*snapshot.first, *snapshot.last]) or find_spec(top)
    ):
        raise InputError(f"there is no module {module!r}; install it, or give a file as FILE.py:FUNCTION")


def _parameters(listed: str, text: str) -> dict[str, Any]:
    try:
        return settings.merged(map(settings.parameter, settings.split_list(listed)))
    except InputError as error:
        raise InputError(f"{text}: {error}") from None
