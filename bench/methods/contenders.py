"""The methods of an experiment, as `--methods` names them: `[LABEL=]METHOD[[KEY=VALUE,...]]`."""

import argparse
import hashlib
import json
import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, Literal

from bench.cli import options
from bench.methods import sources
from psumaa import InputError, method_names
from psumaa.methods import GROUP

DEFAULT_TIME_LIMIT = 10.0  # for a user's method, which may count on a number and may hang

_LABEL = re.compile(r"(=?[^=\[\]{}\s\"']+)=(.+)", re.DOTALL)
_PARAMETERS = re.compile(r"(.+?)\[(\s*\w+\s*=.*|\s*)\]", re.DOTALL)
_PLACEHOLDER = re.compile(r"\{(\w+)\}")


@dataclass(frozen=True)
class Contender:
    """A method with its parameters and time limit, and all that another machine needs to run it.

    `target` is (module, function) for a built-in or installed method, (path, function) for a file, and
    the words of a command. `files` holds the user's own files as they were when the experiment began,
    and `code` is a digest of all the method's code.
    """

    label: str
    kind: Literal["builtin", "installed", "file", "command"]
    target: tuple[str, ...]
    code: str
    parameters: Mapping[str, Any]
    time_limit: float | None
    files: Mapping[str, bytes] = field(default_factory=dict, repr=False)

    @property
    def trusted(self) -> bool:
        """Only the lower bounds of psumaa's own methods count as proofs."""
        return self.kind == "builtin"

    @cached_property
    def key(self) -> str:
        """Equal keys give equal runs. The label and the folder of a method file do not count."""
        target = self.target[1:] if self.kind == "file" else self.target
        identity = [self.kind, target, self.code, self.parameters, self.time_limit]
        return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:32]

    def command(self, **values: object) -> list[str]:
        """A command's words, with each `{name}` that is a parameter or in `values` filled in."""
        known = {**self.parameters, **values}
        return [
            _PLACEHOLDER.sub(lambda match: str(known.get(match[1], match[0])), word) for word in self.target
        ]


def parse_contenders(
    texts: Iterable[str], time_limit: float | None, shared: Mapping[str, Any]
) -> list[Contender]:
    """The methods of comma-separated lists. `shared` parameters go to each, unless it sets its own."""
    contenders = [parse_contender(part, time_limit, shared) for text in texts for part in _split(text)]
    labels = [contender.label for contender in contenders]
    if not labels:
        raise InputError(
            f"--methods is empty; choose from {', '.join(method_names())}, or give FILE.py:FUNCTION"
        )
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"--methods has {label} twice; give each a label, as in first={label}")
    return contenders


def parse_contender(text: str, time_limit: float | None, shared: Mapping[str, Any]) -> Contender:
    """One method: a registered name, `FILE.py:FUNCTION`, `MODULE:FUNCTION`, or a command template."""
    label, name, parameters = "", text.strip(), dict(shared)
    if not Path(name.rpartition(":")[0]).is_file() and (labelled := _LABEL.fullmatch(name)):
        label, name = labelled.groups()
    suffix = ""
    if bracketed := _PARAMETERS.fullmatch(name):
        suffix, name = f"[{bracketed[2]}]", bracketed[1].strip()
        parameters |= _parameters(bracketed[2], text)
    own_limit = time_limit or DEFAULT_TIME_LIMIT

    if "{instance}" in name:
        words = _words(name, parameters)
        code, files = sources.of_command(words)
        label = label or Path(next(reversed(files), words[0])).name + suffix
        return Contender(label, "command", words, code, parameters, own_limit, files)
    label = label or name + suffix
    place, _, function = (f"{name}:solve" if name.endswith(".py") else name).rpartition(":")
    if place.endswith(".py"):
        code, files = sources.of_file(Path(place))
        return Contender(label, "file", (next(iter(files)), function), code, parameters, own_limit, files)
    builtin = False
    if not place:
        place, function, builtin = _registered(name)
    code = sources.of_module(place, builtin)
    if builtin:
        return Contender(label, "builtin", (place, function), code, parameters, time_limit)
    return Contender(label, "installed", (place, function), code, parameters, own_limit)


def _registered(name: str) -> tuple[str, str, bool]:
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


def _split(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    parts, depth = [""], 0
    for token in re.findall(r"\"[^\"]*\"|'[^']*'|.", text, re.DOTALL):
        depth += (token == "[") - (token == "]")
        if token == "," and depth <= 0:
            parts.append("")
        else:
            parts[-1] += token
    return [part for part in parts if part.strip()]


def _parameters(listed: str, text: str) -> dict[str, Any]:
    try:
        return dict(map(options.parameter, _split(listed)))
    except argparse.ArgumentTypeError as error:
        raise InputError(f"{text}: {error}") from None


def _words(template: str, parameters: Mapping[str, Any]) -> tuple[str, ...]:
    try:
        words = tuple(shlex.split(template))
    except ValueError as error:
        raise InputError(f"{template}: {str(error).lower()}; quote words as in a shell") from None
    used = set(_PLACEHOLDER.findall(template)) - {"instance", "seed", "time_limit"}
    for key in sorted(used ^ parameters.keys()):
        fix = f"add [{key}=VALUE] after the command" if key in used else f"put {{{key}}} in the command"
        raise InputError(f"{template}: the placeholders and the parameters differ in {key}; {fix}")
    return words
