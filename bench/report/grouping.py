"""What a row of a table stands for, as `--group-by` says. Budgets and methods are always kept apart."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Self

import pandas as pd

from bench.methods.parameters import split_list
from bench.report.tables import FIGURE_COLUMNS
from bench.store.frames import Results, natural_order
from psumaa import InputError

_KEYS = ("set", "size", "instance")
_ALWAYS = ("method", "budget", "time_limit")
_TAKEN = {*_KEYS, *_ALWAYS, *FIGURE_COLUMNS, "reference_status", "proof", "proof_file", "unfinished"}
_OTHER = "other"  # the class of a name that does not match


@dataclass(frozen=True)
class Grouping:
    """`patterns` has those of the `names` that are classes in the instances' names."""

    names: tuple[str, ...] = ()
    patterns: Mapping[str, re.Pattern[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, given: str | Iterable[str] | None) -> Self:
        """From text such as `set,size` or `NAME=REGEX`, or a list of such."""
        texts = [given] if isinstance(given, str) else list(given or ())
        names, patterns = list[str](), dict[str, re.Pattern[str]]()
        for part in (part for text in texts for part in split_list(str(text))):
            name, equals, pattern = part.partition("=")
            name = name.strip()
            if equals and (name in _TAKEN or name in patterns or not name):
                raise InputError(
                    f"--group-by {part}: give the class a name of its own, as in class={pattern}"
                )
            if not equals and name not in (*_KEYS, *_ALWAYS):
                raise InputError(f"--group-by {part}: choose from {', '.join(_KEYS)}, or give NAME=REGEX")
            try:
                patterns |= {name: re.compile(pattern)} if equals else {}
            except re.error as error:
                raise InputError(f"--group-by {part}: not a regular expression ({error})") from None
            names += [name] * (name not in (*_ALWAYS, *names))
        if texts and not names:
            raise InputError(
                f"--group-by needs one of {', '.join(_KEYS)} or NAME=REGEX; the rest is kept apart anyway"
            )
        return cls(tuple(names), patterns)

    @property
    def by_instance(self) -> bool:
        return "instance" in self.names

    def keys(self, results: Results) -> list[str]:
        """The columns that name a row, but for its method."""
        sets = ["set"] * (results.asked["set"].nunique() > 1)
        names = list(self.names) or [*sets, "size"]
        if self.by_instance:  # two sets may use one name
            names = list(
                dict.fromkeys([*sets, *(name for name in names if name != "instance"), "size", "instance"])
            )
        return ["budget"] * results.has_budgets + names

    def title(self, results: Results) -> str:
        return (
            "instance"
            if self.by_instance
            else " and ".join(key for key in self.keys(results) if key != "budget")
        )

    def check(self, names: Iterable[str]) -> None:
        """Each pattern must match one of these instances."""
        names = list(names)
        for key, pattern in self.patterns.items():
            if names and not any(map(pattern.search, names)):
                raise InputError(f"--group-by {key}={pattern.pattern} matches no name, such as {names[0]}")

    def classified(self, results: Results, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows, with a column for each class: the text of the pattern's groups, or else of its match."""
        rows = rows.copy()
        for key, pattern in self.patterns.items():
            if key in rows:
                raise InputError(
                    f"--group-by {key}: a method has a detail of that name; call the class otherwise"
                )
            matches = {name: pattern.search(name) for name in results.asked["instance"].unique()}
            classes = {
                name: (found and " ".join(filter(None, found.groups() or [found[0]]))) or _OTHER
                for name, found in matches.items()
            }
            order = sorted(
                set(classes.values()), key=lambda each: (each == _OTHER, natural_order(each), each)
            )
            rows[key] = pd.Categorical(rows["instance"].map(classes), order)
        return rows


INSTANCE = Grouping(("instance",))
