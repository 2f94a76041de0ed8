"""From the labels of a setup table to the jobs: which column they go by, and what each pair of jobs gets."""

import re
from collections.abc import Callable
from difflib import SequenceMatcher, get_close_matches
from fnmatch import fnmatchcase
from functools import partial
from itertools import compress, product, repeat
from pathlib import Path
from typing import NamedTuple

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import Sheet
from psumaa.formats.tables import hints
from psumaa.formats.tables.header import ACCOUNTED, Column, listed
from psumaa.formats.tables.job_table import Jobs
from psumaa.formats.tables.names import words
from psumaa.formats.tables.setup_table import (
    Axis,
    SetupTable,
    is_any,
    is_first,
    is_pattern,
    pairs_header,
    read_matrix,
    read_pairs,
)
from psumaa.formats.text.amounts import Amounts, is_entry
from psumaa.formats.text.cells import UNSAVED, LabelIndex, cell_fault, clean_label, folded
from psumaa.formats.text.files import quoted, warn
from psumaa.formats.text.numbers import Floats

_KIND_WORDS = {"job": r"\b(job|tarefa)", "family": r"\bfamil"}
_EMPTY = "the cell is empty; give a number, 0 for none, or X for a change that is forbidden"


class Matrix(NamedTuple):
    """Setups or their costs as read. `by_job` makes of such values a matrix, and a first job's if any."""

    amounts: Amounts
    by_job: Callable[[Floats], tuple[Floats, Floats | None]]
    column: Column | None = None  # of the job table, whose values the labels are


class _Key(NamedTuple):
    """Something that setups may go by. `kind` is job, family or a header. Numbered jobs have no column."""

    kind: str
    values: list[str]
    column: Column | None

    @property
    def distinct(self) -> set[str]:
        return set(map(folded, self.values)) - {""}


def _keys(jobs: Jobs) -> list[_Key]:
    """The jobs, their families and each column that is free to be used, once each."""
    table = jobs.table
    keys = [_Key("job", jobs.labels, table.by_field().get("job"))] + [
        _Key(
            "family" if column.field == "family" else column.name,
            list(map(clean_label, column.cells)),
            column,
        )
        for column in (*table.holding("family"), *table.unused(), *table.holding(ACCOUNTED))
        if column.name and column.at not in table.header.ignored
    ]
    return [key for at, key in enumerate(keys) if all(key.values != other.values for other in keys[:at])]


def known_labels(sheet: Sheet, jobs: Jobs) -> set[str]:
    """The values of the columns that a sheet seems to name, by which its layout is told."""
    cells = {folded(cell) for _, row in sheet.head() for cell in row if not is_entry(cell)}
    keys = _keys(jobs)
    worded = [
        key
        for key in keys
        if len(key.distinct & cells) >= (1 if key.kind in _KIND_WORDS else min(2, len(key.distinct)))
    ]
    numbered = [key for key in keys if key.kind in _KIND_WORDS or hints.says(key.kind, hints.ITEM)]
    return set().union(*(key.distinct for key in [key for key in worded if key.distinct] or numbered))


def read_setups(sheet: Sheet, jobs: Jobs, field: str, options: ReadOptions) -> Matrix:
    """`field` is `setup` or `setup_cost`."""
    known = known_labels(sheet, jobs)
    if header := pairs_header(sheet, known, options):
        # Setups may be listed by machine too, in the column that chose the jobs.
        wanted = {name: set(map(folded, values)) for name, values in options.only.items()}
        wanted |= {options.by: {folded(jobs.part)}} if options.by and jobs.part else {}
        table = read_pairs(header, field, wanted, options)
    else:
        in_order = not jobs.families and len(jobs.labels) == len(jobs.whole.numbers)
        table = read_matrix(sheet, field, known, jobs.labels if in_order else [], options)
    for number in sorted(sheet.hidden)[:1]:
        warn(f"{sheet.row_place(number)}: hidden or filtered rows, such as this, are read all the same")
    key = _key_of(table, jobs, options)
    if key.column and key.kind not in _KIND_WORDS:
        key.column.labels()  # refuses an empty cell
        warn(f"{jobs.table.source}: setups go by {quoted(key.kind)}, as {sheet.source} has its values")
    return Matrix(table.amounts, partial(_by_job, table, key, jobs, options), key.column)


def _matches(value: str, pattern: str) -> bool:
    return is_any(pattern) or fnmatchcase(folded(value), folded(pattern).replace("[", "[[]"))


def _key_of(table: SetupTable, jobs: Jobs, options: ReadOptions) -> _Key:
    """The column with the most values among the labels. Between equals, the table must say which it means."""
    keys = _keys(jobs)
    labels = {folded(label) for label in (*table.origins.labels, *table.targets.labels)}
    patterns = [label for label in labels if is_pattern(label) and not is_any(label)]
    if "family" in options.columns and len(options.tables("setups")) < 2:
        keys = [key for key in keys if key.kind in _KIND_WORDS]

    def hits(key: _Key) -> int:
        found = [
            value
            for value in key.distinct
            if value in labels or any(_matches(value, each) for each in patterns)
        ]
        by_chance = (
            all(map(is_entry, found)) and key.kind not in _KIND_WORDS and not hints.says(key.kind, hints.ITEM)
        )
        return 0 if by_chance and len(found) < max(2, len(key.distinct)) else len(found)

    counted = [(key, hits(key)) for key in keys]
    most = max(found for _, found in counted)
    declared = [key for key in keys if key.kind in _KIND_WORDS]
    rivals = [
        key
        for key, found in counted
        if found == most > 0 or found == len(key.distinct) > (key not in declared)
    ]
    caption = " ".join([table.caption, table.sheet.title, Path(table.sheet.source).stem])

    def is_meant(key: _Key) -> bool:
        named = set(labels) - {label for label in labels if is_pattern(label) or is_first(label)}
        return key.kind == "family" or (
            key.kind == "job" and (named <= key.distinct or not all(map(is_entry, named)))
        )

    said = [
        key
        for key in rivals
        if hints.says(
            table.caption if key in declared else caption,
            _KIND_WORDS.get(key.kind, r"\b" + " ".join(words(key.kind))),
        )
    ]
    meant = [key for key in rivals if is_meant(key)] if sum(key in declared for key in rivals) < 2 else []
    for found in (rivals or declared[-1:], said, meant):
        if len(found) == 1:
            return found[0]
    first, second = (
        {"job": "the jobs", "family": "the families"}.get(key.kind, quoted(key.kind)) for key in rivals[:2]
    )
    raise InputError(
        f"{table.sheet.source}: the labels fit both {first} and {second}; say which by writing from_{rivals[0].kind} "  # noqa: E501
        f"or from_{rivals[1].kind} in the header's first cell"
    )


def _by_job(
    table: SetupTable, key: _Key, jobs: Jobs, options: ReadOptions, values: Floats
) -> tuple[Floats, Floats | None]:
    """The table's values from each job to each job, and for a first job if it has those."""
    grid = table.grid(values)
    for pair in np.argwhere((grid < 0) & (grid > -np.inf))[:1] if (grid < 0).any() else ():
        raise InputError(f"{table.place(*pair)}: the setup is negative; use 0 or more")
    spelled = key.values if key.kind == "job" else _respelled(key.values, table)
    matcher = _Matcher(table, key, list(dict.fromkeys(spelled)), jobs, options)
    setup = matcher.complete(grid)
    first = setup[:-1, -1] if np.isnan(setup[-1, :-1]).all() else setup[-1, :-1]  # a row, or else a column
    if np.isnan(first).any() and not np.isnan(first).all():
        raise InputError(
            f"{table.sheet.source}: there is no first setup for {key.kind} "
            f"{quoted(matcher.names[np.isnan(first).argmax()])}; give a number, or X if it must not come first"  # noqa: E501
        )
    of_job = np.array([matcher.index.find(label) for label in spelled])
    if key.kind == "job" and np.nan_to_num(setup.diagonal()[:-1], posinf=0).any():
        warn(
            f"{table.sheet.source}: ignored the setups from a job to itself; use initial_setup for a first job"  # noqa: E501
        )
    setup = setup[:-1, :-1] if key.kind == "job" else setup[np.ix_(of_job, of_job)]
    np.fill_diagonal(setup, 0)
    return setup, None if np.isnan(first).all() else first[of_job]


def _respelled(families: list[str], table: SetupTable) -> list[str]:
    """`White` and `white` are one family, unless the setup table tells them apart."""
    index = LabelIndex(list(dict.fromkeys(table.origins.labels)))
    first: dict[str, str] = {}
    return [
        first.setdefault(folded(family), family)
        if (found := index.find(family)) is None
        else index.labels[found]
        for family in families
    ]


class _Matcher:
    """Lays a table out by the `names` in use, after which comes the start of the plan."""

    def __init__(
        self, table: SetupTable, key: _Key, names: list[str], jobs: Jobs, options: ReadOptions
    ) -> None:
        self.table, self.key, self.options = table, key, options
        self.names, self.index = [*names, "start"], LabelIndex(names)
        self.elsewhere = set(map(folded, jobs.whole.columns[key.column.at].cells if key.column else ()))
        self.unused: dict[str, str] = {}  # each label, and its place
        self.origins, self.leaving = self._matched(table.origins, table.targets)
        self.targets, self.entering = self._matched(table.targets, table.origins)

    def complete(self, grid: Floats) -> Floats:
        """Every pair: as named, else 0 to itself, else by the narrowest pattern that fits."""
        n, table = len(self.names) - 1, self.table
        setup = np.full((n + 1, n + 1), np.nan)
        columns, targets = np.array(list(self.targets.items()), int).reshape(-1, 2).T
        for row, origin in self.origins.items():
            known = ~np.isnan(grid[row, columns])
            at, values = targets[known], grid[row, columns[known]]
            clash = ~np.isnan(setup[origin, at]) & (setup[origin, at] != values)
            setup[origin, at] = values
            for wrong in np.flatnonzero(clash | (setup[origin, at] != values) | (values == -np.inf)):
                pair = f"the setup from {self.key.kind} {self.names[origin]} to {self.names[at[wrong]]}"
                fault = f"{pair} is given twice; keep one" if values[wrong] > -np.inf else _EMPTY
                raise InputError(f"{table.place(row, columns[known][wrong])}: {fault}")
        np.fill_diagonal(setup, np.nan_to_num(setup.diagonal(), posinf=np.inf))
        if self.leaving or self.entering:
            self._apply_patterns(grid, setup)
        missing = np.isnan(setup[:n, :n])
        if missing.any():
            before, after = (self.names[at] for at in divmod(int(missing.argmax()), n))
            more = f" (and {missing.sum() - 1} more pairs)" if missing.sum() > 1 else ""
            close = [
                label for name in (before, after) for label in get_close_matches(name, self.unused, 1, 0.6)
            ]
            slips = [
                f"; {self.unused[label]}: {quoted(label)} is no {self.key.kind} of the job table"
                for label in close or self.unused
            ]
            raise InputError(
                f"{table.sheet.source}: there is no setup from {self.key.kind} {quoted(before)} to {quoted(after)}{more}; "  # noqa: E501
                f"add a row or column for it, with 0 for none{slips[0] if close or (not self.origins and slips) else ''}"  # noqa: E501
            )
        self._name_unused(grid)
        return setup

    def _apply_patterns(self, grid: Floats, setup: Floats) -> None:
        """Two rules for one pair must agree, unless one is a special case of the other."""
        ends = self.table.origins.labels, self.table.targets.labels
        rows = {row: [at] for row, at in self.origins.items()} | self.leaving
        columns = {column: [at] for column, at in self.targets.items()} | self.entering
        pairs = {*product(self.leaving, columns), *product(rows, self.entering)}

        def texts(pair: tuple[int, int]) -> list[tuple[bool, str]]:
            return [
                (at in fits, "*" if at in fits and is_any(labels[at]) else labels[at])
                for at, labels, fits in zip(pair, ends, (self.leaving, self.entering), strict=True)
            ]

        def width(pair: tuple[int, int]) -> tuple[int, int, tuple[int, int]]:
            return (
                sum(wide for wide, _ in texts(pair)),
                -sum(len(text.replace("*", "")) for _, text in texts(pair)),
                pair,
            )

        rules = sorted((pair for pair in pairs if not np.isnan(grid[pair])), key=width)
        owner = np.full(setup.shape, -1, np.int32)
        for rule, pair in enumerate(rules):
            block = np.ix_(rows[pair[0]], columns[pair[1]])
            free = np.isnan(setup[block])
            if grid[pair] == -np.inf and free.any():
                raise InputError(f"{self.table.place(*pair)}: {_EMPTY}")
            for other in np.unique(owner[block][(owner[block] >= 0) & (setup[block] != grid[pair])]):
                if not all(
                    _matches(inner, outer)
                    for (_, inner), (_, outer) in zip(texts(rules[other]), texts(pair), strict=True)
                ):
                    before, after = (self.names[at] for at in np.argwhere(_within(owner, block, other))[0])
                    raise InputError(
                        f"{self.table.place(*pair)}: there are two setups, by way of *, from {self.key.kind} "
                        f"{quoted(before)} to {quoted(after)}; add a row for this pair"
                    )
            setup[block], owner[block] = (
                np.where(free, grid[pair], setup[block]),
                np.where(free, rule, owner[block]),
            )

    def _matched(self, axis: Axis, across: Axis) -> tuple[dict[int, int], dict[int, list[int]]]:
        """By the position of each label in use: the name that it is, or the names that its pattern fits."""
        named, fitting, both = {}, {}, set(map(folded, across.labels))
        for at, label in enumerate(axis.labels):
            found, lone = self.index.find(label), folded(label) not in both
            if not label:
                raise InputError(f"{axis.place(at)}: the cell is empty; give the name of a {self.key.kind}")
            if (fault := cell_fault(label)) and (found is None or label == UNSAVED):
                raise InputError(f"{axis.place(at)}: the cell {fault}")
            if found is not None:
                named[at] = found
            elif folded(label) in self.elsewhere:
                continue
            elif is_pattern(label) and (
                fits := [job for job, name in enumerate(self.index.labels) if _matches(name, label)]
            ):
                fitting[at] = fits
            elif is_first(label) and (lone or folded(label) not in ("none", "nenhum")):  # or else an allergen
                if axis is self.table.targets and lone and "setup" not in folded(label):
                    warn(
                        f"{axis.place(at)}: {quoted(label)} is taken to give each job's setup when it comes first"  # noqa: E501
                    )
                if axis is self.table.origins or lone:  # a plan does not take the way back to the start
                    named[at] = len(self.index.labels)
            else:
                self.unused.setdefault(label, axis.place(at))
        return named, fitting

    def _name_unused(self, grid: Floats) -> None:
        """A standing table has labels that no job has. One that may be meant for something else is asked about."""  # noqa: E501
        table, kind = self.table, self.key.kind
        targets = set(map(folded, table.targets.labels))
        full = [] if self.leaving or self.entering else ~np.isnan(grid[:, list(self.targets)]).any(axis=1)
        only_before = {
            label for label in compress(table.origins.labels, full) if folded(label) not in targets
        }
        named = {*self.origins.values(), *self.targets.values()}
        unnamed = [name for at, name in enumerate(self.index.labels) if at not in named][:100]
        for label, place in self.unused.items():
            doubt = None
            if kind == "job" and not self.key.column:
                doubt = "the jobs are only numbered here, so give them a column job"
            if label in only_before or (kind, label) == ("job", "0"):
                doubt = "if it gives the setups of a first job, name it start"
            for name in (name for name in unnamed if _resembles(label, name)):
                doubt = f"if it is meant for {quoted(name)}, write it so, or as a pattern such as *{label.strip('%^$.*')}*"  # noqa: E501
            if doubt and not self.options.skip_unused_setups:
                raise InputError(
                    f"{place}: {quoted(label)} is no {kind} of the job table; {doubt}; only if it has nothing to do "  # noqa: E501
                    "with these jobs, give --skip-unused-setups"
                )
            if doubt:
                warn(f"{place}: skipped {quoted(label)}; {doubt}")
        if self.unused and not self.options.skip_unused_setups:
            warn(
                f"{table.sheet.source}: no job has {listed(list(self.unused))}, so those setups are not used"
            )


def _within(owner: np.ndarray, block: tuple[np.ndarray, ...], rule: int) -> np.ndarray:
    found = np.zeros(owner.shape, bool)
    found[block] = owner[block] == rule
    return found


def _resembles(label: str, name: str) -> bool:
    """As `blue` does `mattblue`, and `whtie` does `white`. Codes with other numbers do not."""
    one, other = ("".join(words(text)) for text in (label, name))
    if set(map(str.lstrip, re.findall(r"\d+", other), repeat("0"))) - set(
        map(str.lstrip, re.findall(r"\d+", one), repeat("0"))
    ) and re.search(r"\d", one):
        return False
    part = min(len(one), len(other)) > 2 and (one in other or other in one)
    return part or one.lstrip("0") == other.lstrip("0") or SequenceMatcher(None, one, other).ratio() >= 0.75
