"""Parameters, grids of them and time limits, as users write them."""

import json
import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

from psumaa.errors import InputError
from psumaa.formats.text.files import warn

_RESERVED = ("instance", "method", "seed", "time_limit", "workers", "progress")
NO_LIMIT = "none"  # the budget of a method that stops by its own rule


@dataclass(frozen=True)
class TimeLimit:
    """Seconds a run, or with `per_job` seconds for each job of the instance."""

    seconds: float
    per_job: bool = False

    @classmethod
    def of(cls, given: str | float) -> Self:
        """From a number, or text such as `0.01n`."""
        text = str(given).strip()
        with suppress(ValueError):
            if 0 < (seconds := float(re.sub(r"\*?n$", "", text))) < math.inf:
                return cls(seconds, text.endswith("n"))
        raise InputError(f"{given!r} is not a number of seconds above 0, or of seconds a job as in 0.01n")

    @classmethod
    def several(cls, given: Any) -> list[Self]:
        """From a number, from text such as `1,10,0.1n`, or from a list of either."""
        parts = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        return list(dict.fromkeys(map(cls.of, ",".join(map(str, parts)).split(","))))

    def at(self, size: int) -> float:
        return float(f"{self.seconds * size:.12g}") if self.per_job else self.seconds


def budget_of(seconds: float | None, per_job: bool = False) -> str:
    """A time limit as tables name it."""
    return NO_LIMIT if seconds is None else f"{seconds:.12g}" + "n" * per_job


def parameter(text: str) -> tuple[str, Any]:
    """`KEY=VALUE`, where the value is a JSON value such as a number, or else text."""
    key, value = _assignment(text, "KEY=VALUE, as in generations=50")
    return key, _value(value)


def merged(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Parameters as a dict. Of two values for one, the last counts."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        if found.get(key, value) != value:
            warn(f"the parameter {key} is given more than once, and only {key}={written(value)} counts")
        found[key] = value
    return found


def grid_line(text: str) -> tuple[str, list[Any]]:
    """`KEY=A,B,C`, with values as in `parameter`."""
    key, values = _assignment(text, "KEY=A,B,C, as in generations=20,50,100")
    return key, grid_values(key, [_value(value.strip()) for value in split_list(values)])


def grid_values(key: str, values: Any) -> list[Any]:
    """At least one, and each once."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    listed = [checked({key: value})[key] for value in values] if several else []
    if not listed or len(set(map(written, listed))) < len(listed):
        raise InputError(f"the grid needs a list of different values for {key}, as in {key}=1,2,5")
    return listed


def checked(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Parameters from Python. They are stored with the runs, so they must be JSON values."""
    found = {}
    for key, value in parameters.items():
        _check_key(key)
        found[key] = value.item() if getattr(value, "shape", None) == () else value  # a NumPy number
        try:
            json.dumps(found[key], sort_keys=True)
        except (TypeError, ValueError):
            raise InputError(
                f"the parameter {key} is {value!r:.40}, which cannot be stored; give numbers, text or lists, "
                "or bind it with functools.partial"
            ) from None
    return found


def written(value: Any) -> str:
    """A value as `parameter` reads it back."""
    plain = isinstance(value, str) and _value(value) == value and re.fullmatch(r"[^\s,\[\]\"']+", value)
    return value if plain else json.dumps(value, separators=(",", ":"), ensure_ascii=False)


def split_list(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    parts, depth = [""], 0
    for token in re.findall(r"\"[^\"]*\"|'[^']*'|.", text, re.DOTALL):
        depth += (token in "[{") - (token in "]}")
        if token == "," and depth <= 0:
            parts.append("")
        else:
            parts[-1] += token
    return [part for part in parts if part.strip()]


def _assignment(text: str, form: str) -> tuple[str, str]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key.isidentifier():
        raise InputError(f"{text!r} is not {form}")
    _check_key(key)
    return key, value


def _check_key(key: str) -> None:
    if key in _RESERVED:
        raise InputError(f"{key} is not a method's own parameter")


def _value(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text
