"""A method that is a program: its words, its placeholders, and the files that they name."""

import os
import re
import shlex
import shutil
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from psumaa import InputError, Instance

DAT, JSON = "instance", "instance_json"
WINDOWS = os.name == "nt"

_PLACEHOLDER = re.compile(r"\{(\w+)\}")


def is_command(text: str) -> bool:
    return not {DAT, JSON}.isdisjoint(_PLACEHOLDER.findall(text))


def placeholders(words: Sequence[str]) -> set[str]:
    return {name for word in words for name in _PLACEHOLDER.findall(word)}


def parameters_of(words: Sequence[str]) -> set[str]:
    return placeholders(words) - {DAT, JSON, "seed", "time_limit"}


def filled(words: Sequence[str], values: Mapping[str, object]) -> list[str]:
    return [_PLACEHOLDER.sub(lambda match: str(values.get(match[1], match[0])), word) for word in words]


def split(template: str, given: Collection[str], to_come: Collection[str] = ()) -> tuple[str, ...]:
    """A command's words, whose placeholders must be the `given` parameters, or among those `to_come`.

    Quotes work as in a shell. A backslash is itself, except off Windows before a space or a quote.
    """
    escape = r"\\" if WINDOWS else r"\\(?![\s\"'])"
    try:
        words = shlex.split(re.sub(escape, "\0", template))
    except ValueError as error:
        raise InputError(f"{template}: {str(error).lower()}; quote words as in a shell") from None
    used = parameters_of(words)
    for key in sorted((used - {*given, *to_come}) | (set(given) - used)):
        fix = f"add [{key}=VALUE] after the command" if key in used else f"put {{{key}}} in the command"
        raise InputError(f"{template}: the placeholders and the parameters differ in {key}; {fix}")
    return tuple(word.replace("\0", "\\") for word in words)


def files_of(words: Sequence[str]) -> list[Path]:
    """The program, and every other word that names a file."""
    program = shutil.which(words[0])
    if program is None:
        raise InputError(
            f"{words[0]}: no such program, or it is not executable; write ./NAME for one in this folder"
        )
    return [Path(word) for word in dict.fromkeys(filter(os.path.isfile, [program, *words[1:]]))]


def require_faithful_file(words: Sequence[str], instance: Instance) -> None:
    """A program that asks only for a .dat file would solve another problem than this instance."""
    if instance.extensions and DAT in placeholders(words):
        raise InputError(
            f"{instance.name} has {', '.join(instance.extensions)}, which the .dat file of {{{DAT}}} cannot "
            f"hold; have {words[0]} read {{{JSON}}} instead"
        )
