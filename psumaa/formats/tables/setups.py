"""From the labels of a setup table to the jobs: which column they go by, and what each pair of jobs gets."""

import re
from collections.abc import Callable
from difflib import SequenceMatcher
from fnmatch import fnmatchcase
from itertools import compress, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import Sheet
from psumaa.formats.tables import hints, layouts
from psumaa.formats.tables.header import ACCOUNTED, Column, listed
from psumaa.formats.tables.job_table import Jobs
from psumaa.formats.tables.layouts import Axis, SetupTable, is_any, is_first, is_pattern
from psumaa.formats.tables.names import words
from psumaa.formats.text.amounts import Amounts, is_entry
from psumaa.formats.text.cells import UNSAVED, LabelIndex, cell_fault, clean_label, folded
from psumaa.formats.text.files import quoted, warn
from psumaa.formats.text.numbers import Floats

_DECLARED = {"job": r"\b(job|tarefa)", "family": r"\bfamil"}  # with the words that a table names them by
_LIKE_A_RULE = re.compile(r"[=!<>|^$%,;/&]|\.[.*]|^(not|non|same|different|except|all|any|other)\b| or ")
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

    @property
    def names_things(self) -> bool:
        """Whether its numbers are labels too, as a product's are and a quantity's are not."""
        return self.kind in _DECLARED or hints.says(self.kind, hints.ITEM)


def _keys(jobs: Jobs) -> list[_Key]:
    """The jobs, their families and each column that is free to be used, once each."""
    table = jobs.table
    keys = [_Key("job", jobs.labels, table.get("job"))]
    for column in (*table.holding("family"), *table.unused(), *table.holding(ACCOUNTED, "operation")):
        values = list(map(clean_label, column.cells))
        if (
            any(values)
            and column.at not in table.header.ignored
            and all(values != key.values for key in keys)
        ):
            keys.append(_Key("family" if column.field == "family" else column.name, values, column))
    return keys


def known_labels(sheet: Sheet, jobs: Jobs) -> set[str]:
    """The values of the columns that a sheet seems to name, by which its layout is told."""
    cells, keys = {cell for _, row in sheet.head() for cell in row}, _keys(jobs)
    texts = {folded(cell) for cell in cells if not is_entry(cell)}
    worded = [
        key
        for key in keys
        if len(key.distinct & texts) >= (1 if key.kind in _DECLARED else min(2, len(key.distinct)))
    ]
    return set().union(*(key.distinct for key in worded or [key for key in keys if key.names_things]))


def read_setups(sheet: Sheet, jobs: Jobs, field: str, options: ReadOptions) -> Matrix:
    """`field` is `setup` or `setup_cost`."""
    known = known_labels(sheet, jobs)
    if header := layouts.pairs_header(sheet, known, options):
        # Setups may be listed by machine too, in the column that chose the jobs.
        wanted = {name: set(map(folded, values)) for name, values in options.only.items()}
        wanted |= {options.by: {folded(jobs.part)}} if options.by and jobs.part else {}
        table = layouts.read_pairs(header, field, wanted, options)
    else:
        in_order = not jobs.families and len(jobs.labels) == len(jobs.whole.numbers)
        table = layouts.read_matrix(sheet, field, known, jobs.labels if in_order else [], options)
    for number in sorted(sheet.hidden)[:1]:
        warn(f"{sheet.row_place(number)}: hidden or filtered rows, such as this, are read all the same")
    key = _key_of(table, jobs, options)
    if key.column and key.kind not in _DECLARED:
        key.column.labels()  # refuses an empty cell
        jobs.table.warn(f"setups go by {quoted(key.kind)}, as {sheet.source} has its values")
    return Matrix(table.amounts, _Matcher(table, key, jobs, options.skip_unused_setups).by_job, key.column)


def _fits(value: str, pattern: str) -> bool:
    return is_any(pattern) or fnmatchcase(folded(value), folded(pattern).replace("[", "[[]"))


def _key_of(table: SetupTable, jobs: Jobs, options: ReadOptions) -> _Key:
    """The column with the most values among the labels, or all of them. Of several, one must be meant."""
    labels = {folded(label) for label in (*table.origins.labels, *table.targets.labels) if not is_any(label)}
    patterns, keys = set(filter(is_pattern, labels)), _keys(jobs)
    declared = [key for key in keys if key.kind in _DECLARED]
    keys = declared if "family" in options.columns and len(options.tables("setups")) < 2 else keys

    def is_named(key: _Key) -> bool:
        if key in declared:
            return hints.says(table.caption, _DECLARED[key.kind])
        caption = " ".join([table.caption, table.sheet.title, Path(table.sheet.source).stem])
        return hints.says(caption, r"\b" + " ".join(words(key.kind)))

    def hits(key: _Key) -> set[str]:
        return {each for each in key.distinct if each in labels or any(_fits(each, one) for one in patterns)}

    found = [(key, hits(key)) for key in keys]
    # A quantity or the like may match numbers by chance, so it is the last resort.
    sure = [
        (key, hit)
        for key, hit in found
        if hit and (key.names_things or is_named(key) or not all(map(is_entry, hit)))
    ]
    found = sure or [(key, hit) for key, hit in found if hit == key.distinct and len(hit) > 1]
    most = max((len(hit) for _, hit in found), default=0)
    rivals = [
        key
        for key, hit in found
        if len(hit) == most or (hit == key.distinct and (key.names_things or len(hit) > 1))
    ]
    usual = [key for key in rivals if key in declared]
    if [key.kind for key in usual] == ["job"] and all(map(is_entry, jobs.labels)):
        usual = []  # the jobs' numbers may match by chance too
    for choice in (rivals or declared[-1:], list(filter(is_named, rivals)), usual):
        if len(choice) == 1:
            return choice[0]
    plural = {"job": "the jobs", "family": "the families"}
    one, other, *_ = (key.kind for key in rivals)
    raise InputError(
        f"{table.sheet.source}: the labels fit both {plural.get(one, one)} and {plural.get(other, other)}; "
        f"say which by writing from_{one} or from_{other} in the header's first cell"
    )


class _Matcher:
    """Lays a table out by the `names` in use, after which comes the start of the plan."""

    def __init__(self, table: SetupTable, key: _Key, jobs: Jobs, skip_unused: bool) -> None:
        self.table, self.key, self.jobs, self.skip_unused = table, key, jobs, skip_unused
        values = [*key.values, *_current_label(table, key, jobs)]
        spelled = values if key.kind == "job" else _respelled(values, table)
        self.index = LabelIndex(list(dict.fromkeys(spelled)))
        self.names, found = [*self.index.labels, "start"], np.array(list(map(self.index.find, spelled)))
        self.of_job, self.current = np.split(found, [len(key.values)])
        self.elsewhere = set(map(folded, jobs.whole.columns[key.column.at].cells if key.column else ()))
        self.unused: dict[str, str] = {}  # each label, and its place
        self.origins, self.leaving = self._matched(table.origins, table.targets)
        self.targets, self.entering = self._matched(table.targets, table.origins)

    def by_job(self, values: Floats) -> tuple[Floats, Floats | None]:
        """Each pair is as it is named, else 0 to itself, else as the narrowest pattern that fits it says."""
        grid, source, kind = self.table.grid(values), self.table.sheet.source, self.key.kind
        for pair in np.argwhere((grid < 0) & (grid > -np.inf))[:1] if (grid < 0).any() else ():
            raise InputError(f"{self.table.place(*pair)}: the setup is negative; use 0 or more")
        setup = self._named_pairs(grid)
        np.fill_diagonal(setup, np.nan_to_num(setup.diagonal(), posinf=np.inf))
        if self.leaving or self.entering:
            self._apply_patterns(grid, setup)
        first = (
            setup[:-1, -1] if np.isnan(setup[-1, :-1]).all() else setup[-1, :-1]
        )  # a row, or else a column
        setup = setup[:-1, :-1]
        self._require_all(np.isnan(setup[:, : self.of_job.max() + 1]))  # nothing changes to the current one
        self._name_unused(grid)
        first = np.nan_to_num(setup[self.current[0]], posinf=np.inf) if len(self.current) else first
        if 0 < np.isnan(first).sum() < len(first):
            lacking = f"there is no first setup for {kind} {quoted(self.names[np.isnan(first).argmax()])}"
            raise InputError(f"{source}: {lacking}; give a number, or X if it must not come first")
        if kind != "job":
            setup = setup[np.ix_(self.of_job, self.of_job)]
        else:
            setup, first = setup[: len(self.of_job), : len(self.of_job)], first.copy()
            if np.nan_to_num(setup.diagonal(), posinf=0).any():
                warn(f"{source}: ignored the setups from a job to itself; use initial_setup for a first job")
            first[self.current] = 0
        np.fill_diagonal(setup, 0)
        return setup, None if np.isnan(first).all() else first[self.of_job]

    def _matched(self, axis: Axis, across: Axis) -> tuple[dict[int, int], dict[int, Any]]:
        """By the position of each label in use: the name that it is, or the names that its pattern fits."""
        named, fitting, both, names = {}, {}, set(map(folded, across.labels)), self.index.labels
        for at, label in enumerate(axis.labels):
            found, lone = self.index.find(label), folded(label) not in both
            fault = cell_fault(label) if label else f"is empty; give the name of a {self.key.kind}"
            if fault and (found is None or label == UNSAVED):
                raise InputError(f"{axis.place(at)}: the cell {fault}")
            if found is not None:
                named[at] = found
            elif folded(label) in self.elsewhere:
                continue
            elif is_pattern(label) and (
                fits := [job for job, name in enumerate(names) if _fits(name, label)]
            ):
                fitting[at] = np.array(fits)
            elif is_first(label) and (lone or folded(label) not in ("none", "nenhum")):  # or else an allergen
                if axis is self.table.targets and lone and "setup" not in folded(label):
                    warn(f"{axis.place(at)}: {quoted(label)} is taken as the setups of a first job")
                if axis is self.table.origins or lone:  # a plan does not take the way back to the start
                    named[at] = len(names)
            else:
                self.unused.setdefault(label, axis.place(at))
        return named, fitting

    def _pair(self, before: int, after: int) -> str:
        return f"from {self.key.kind} {quoted(self.names[before])} to {quoted(self.names[after])}"

    def _named_pairs(self, grid: Floats) -> Floats:
        setup = np.full((len(self.names),) * 2, np.nan)
        columns, targets = np.array(list(self.targets.items()), int).reshape(-1, 2).T
        for row, origin in self.origins.items():
            known = ~np.isnan(grid[row, columns])
            at, values = targets[known], grid[row, columns[known]]
            clash = ~np.isnan(setup[origin, at]) & (setup[origin, at] != values)
            setup[origin, at] = values
            for wrong in np.flatnonzero(clash | (setup[origin, at] != values) | (values == -np.inf)):
                pair = f"the setup from {self.key.kind} {self.names[origin]} to {self.names[at[wrong]]}"
                fault = f"{pair} is given twice; keep one" if values[wrong] > -np.inf else _EMPTY
                raise InputError(f"{self.table.place(row, columns[known][wrong])}: {fault}")
        return setup

    def _apply_patterns(self, grid: Floats, setup: Floats) -> None:
        """Two rules for one pair must agree, unless one is a special case of the other."""
        rows = {row: [at] for row, at in self.origins.items()} | self.leaving
        columns = {column: [at] for column, at in self.targets.items()} | self.entering
        rules = [
            (self.table.origins.labels[row], self.table.targets.labels[column], row, column)
            for row, column in sorted({*product(self.leaving, columns), *product(rows, self.entering)})
            if not np.isnan(grid[row, column])
        ]
        rules.sort(key=lambda rule: _width(rule[0]) + _width(rule[1]))
        owner = np.full(setup.shape, -1, np.int32)  # the rule that set each pair
        for rule, (before, after, row, column) in enumerate(rules):
            block, value = np.ix_(rows[row], columns[column]), grid[row, column]
            free, owners = np.isnan(setup[block]), owner[block]
            if value == -np.inf and free.any():
                raise InputError(f"{self.table.place(row, column)}: {_EMPTY}")
            for other in np.unique(owners[(owners >= 0) & (setup[block] != value)]):
                if not (_fits(rules[other][0], before) and _fits(rules[other][1], after)):
                    at = np.argwhere(owners == other)[0]
                    pair, place = (
                        self._pair(rows[row][at[0]], columns[column][at[1]]),
                        self.table.place(row, column),
                    )
                    raise InputError(f"{place}: there are two setups, by way of *, {pair}; add a row for it")
            setup[block], owner[block] = np.where(free, value, setup[block]), np.where(free, rule, owners)

    def _require_all(self, missing: np.ndarray) -> None:
        if missing.any():
            pair = divmod(int(missing.argmax()), missing.shape[1])
            more = f" (and {missing.sum() - 1} more pairs)" if missing.sum() > 1 else ""
            slips = [
                label
                for label in self.unused
                if not self.origins or any(_resembles(label, self.names[at]) for at in pair)
            ]
            fix = "add a row or column for it, with 0 for none"
            fix += (
                "" if self.origins else ", or name the column that setups go by with --column family=HEADER"
            )
            fix += f"; {self._stray(slips[0])}" if slips else ""
            raise InputError(f"{self.table.sheet.source}: there is no setup {self._pair(*pair)}{more}; {fix}")

    def _stray(self, label: str) -> str:
        return f"{self.unused[label]}: {quoted(label)} is no {self.key.kind} of the job table"

    def _name_unused(self, grid: Floats) -> None:
        """A standing table has labels that no job has. One that may mean something else is asked about."""
        table, by_job = self.table, self.key.kind == "job"
        full: Any = (
            [] if self.leaving or self.entering else ~np.isnan(grid[:, list(self.targets)]).any(axis=1)
        )
        only_before = set(map(folded, compress(table.origins.labels, full))) - set(
            map(folded, table.targets.labels)
        )
        named = {*self.origins.values(), *self.targets.values()}
        unnamed = [name for at, name in enumerate(self.index.labels) if at not in named][:100]
        unused = set(map(folded, self.unused))
        elsewhere = (
            [key for key in _keys(self.jobs) if len(key.distinct) > 1 and key.distinct <= unused]
            if unused
            else []
        )
        elsewhere = [
            key
            for key in elsewhere
            if not all(map(is_entry, key.values)) or not all(map(is_entry, self.key.values))
        ]
        for label in self.unused:
            if meant := [name for name in unnamed if _resembles(label, name)]:
                doubt = f"if it is meant for {quoted(meant[0])}, write it so, or as a pattern with *"
            elif (self.leaving or self.entering) and _LIKE_A_RULE.search(folded(label)):
                doubt = "if it is meant as a rule, write a row for each name, or a pattern with * and ?"
            elif others := [key.kind for key in elsewhere if folded(label) in key.distinct]:
                doubt = f"if it is a value of {quoted(others[0])}, give that its own --setups"
            elif folded(label) in only_before or (by_job and label == "0"):
                doubt = "if it gives the setups of a first job, name it start"
            elif by_job and not self.key.column:
                doubt = "the jobs are only numbered here, so give them a column job"
            else:
                continue
            if not self.skip_unused:
                fix = "only if it has nothing to do with these jobs, give --skip-unused-setups"
                raise InputError(f"{self._stray(label)}; {doubt}; {fix}")
            warn(f"{self._stray(label)}, and is skipped; {doubt}")
        if self.unused and not self.skip_unused:
            warn(
                f"{table.sheet.source}: no job has {listed(list(self.unused))}, so those setups are not used"
            )


def _current_label(table: SetupTable, key: _Key, jobs: Jobs) -> list[str]:
    """The row that `--current` stands for, if that is given."""
    rows, source = table.origins.labels, table.sheet.source

    def known(label: str) -> bool:
        return any(folded(row) == folded(label) or (not is_any(row) and _fits(label, row)) for row in rows)

    if not jobs.current:
        return []
    if found := jobs.set_up_for(None if key.kind == "job" else key.column, known, source):
        at = LabelIndex(key.values).find(found)
        return [found if at is None else key.values[at]]
    label, fault = next(iter(jobs.current)), f"{source}: --current names no {key.kind} that is known"
    if len(jobs.current) > 1 or not any(map(is_any, rows)):
        raise InputError(f"{fault}; give --current with one of {listed(rows)}, or with a job of the table")
    warn(f"{fault}, so the setups from any other count")
    jobs.current[label] = True
    return [label]


def _respelled(families: list[str], table: SetupTable) -> list[str]:
    """`White` and `white` are one family, unless the setup table tells them apart."""
    index = LabelIndex(list(dict.fromkeys(table.origins.labels)))
    first: dict[str, str] = {}
    found = zip(families, map(index.find, families), strict=True)
    return [
        first.setdefault(folded(family), family) if at is None else index.labels[at] for family, at in found
    ]


def _width(label: str) -> float:
    """0 for a name, and the more for a pattern the less it spells out."""
    return (
        2 if is_any(label) else is_pattern(label) / (1 + len(label) - label.count("*") - label.count("?") / 2)
    )


def _resembles(label: str, name: str) -> bool:
    """As `blue` does `mattblue`, `whtie` does `white` and `7` does `007`. Codes with other numbers do not."""
    one, other = (re.sub(r"(?<!\d)0+", "", " ".join(words(text))) for text in (label, name))
    if re.search(r"\d", one) and not set(re.findall(r"\d+", other)) <= set(re.findall(r"\d+", one)):
        return False
    part = min(len(one), len(other)) > 2 and (one in other or other in one)
    return part or sorted(one) == sorted(other) or SequenceMatcher(None, one, other).ratio() >= 0.75
