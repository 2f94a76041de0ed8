"""From the labels of a setup table to the jobs."""

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import cell_at
from psumaa.formats.tables import hints
from psumaa.formats.tables.job_table import Jobs
from psumaa.formats.tables.names import words
from psumaa.formats.tables.setups.table import Labels, SetupTable, is_any, is_first, is_first_column
from psumaa.formats.text.amounts import is_amount
from psumaa.formats.text.cells import LabelIndex, folded
from psumaa.formats.text.files import argument, quoted, warn
from psumaa.formats.text.numbers import Floats

_FAMILY_LIKE = ("none", "nenhum")  # as a row and a column, more likely an allergen than the start
_KIND_WORDS = {"job": {"job", "jobs", "tarefa", "tarefas"}, "family": {"family", "familia", "familias"}}


def by_job(
    table: SetupTable, jobs: Jobs, options: ReadOptions, values: Floats
) -> tuple[Floats, Floats | None]:
    """The table's values from each job to each job, and for a first job if it has those."""
    grid = table.grid(values)
    if (grid < 0).any():
        raise InputError(f"{table.place(*np.argwhere(grid < 0)[0])}: the setup is negative; use 0 or more")
    kind = _kind(table, jobs)
    of_job = _respelled(jobs.families, table) if jobs.families and kind == "family" else jobs.labels
    matcher = _Matcher(LabelIndex(list(dict.fromkeys(of_job))), kind, jobs, table, options)
    setup, first = matcher.complete(matcher.laid_out(grid))
    if kind == "family":
        family = np.array([matcher.index.find(label) for label in of_job])
        return setup[np.ix_(family, family)], None if first is None else first[family]
    if np.nan_to_num(setup.diagonal(), posinf=0).any():
        warn(f"{table.source}: ignored the setups from a job to itself; use initial_setup for a first job")
    np.fill_diagonal(setup, 0)
    if jobs.families:
        warn(f"{jobs.source}: ignored the families, as the setups are given by job")
    return setup, first


def _respelled(families: list[str], table: SetupTable) -> list[str]:
    """`White` and `white` are one family, unless the setup table tells them apart."""
    index = LabelIndex(list(dict.fromkeys(label for label, _ in table.origins)))
    first: dict[str, str] = {}
    return [
        first.setdefault(folded(family), family)
        if (found := index.find(family)) is None
        else index.labels[found]
        for family in families
    ]


def _kind(table: SetupTable, jobs: Jobs) -> str:
    """Whether the labels are jobs or families."""
    if not jobs.families or jobs.families == jobs.labels:
        return "job"
    labels = {folded(label) for label, _ in (*table.origins, *table.targets)}
    wanted = {"family": set(map(folded, jobs.families)), "job": set(map(folded, jobs.labels))}
    covered = [kind for kind in wanted if wanted[kind] <= labels]
    if len(covered) < 2:
        return max(wanted, key=lambda kind: len(wanted[kind] & labels) / len(wanted[kind] | labels))
    said = set(words(" ".join(table.captions)))
    named = [kind for kind in wanted if said & _KIND_WORDS[kind]]
    if len(named) != 1:
        raise InputError(
            f"{table.source}: the labels fit both the jobs and the families; say which by writing from_job "
            "or from_family in the header's first cell"
        )
    return named[0]


class _Matcher:
    """After the n labels in use come `any other`, at n, and the start of the plan, at n + 1."""

    def __init__(
        self, index: LabelIndex, kind: str, jobs: Jobs, table: SetupTable, options: ReadOptions
    ) -> None:
        self.index, self.kind, self.jobs, self.table, self.options = index, kind, jobs, table, options
        self.names = [*index.labels, "*", "start"]
        column = jobs.header.columns().get(kind)
        self.elsewhere = set() if column is None else {folded(cell_at(row, column)) for _, row in jobs.table}

    def laid_out(self, grid: Floats) -> Floats:
        table = self.table
        rows, origins = self._matched(table.origins, table.targets, "row")
        columns, targets = self._matched(table.targets, table.origins, "column")
        setup = np.full((len(self.names),) * 2, np.nan)
        for row, origin in zip(rows, origins, strict=True):
            values = grid[row, columns]
            known = ~np.isnan(values)
            at, values = targets[known], values[known]
            clash = ~np.isnan(setup[origin, at]) & (setup[origin, at] != values)
            setup[origin, at] = values
            clash |= setup[origin, at] != values
            if clash.any():
                raise InputError(
                    f"{table.place(row, columns[known][clash.argmax()])}: the setup from {self.kind} "
                    f"{self.names[origin]} to {self.names[at[clash.argmax()]]} is given twice; keep one"
                )
        if np.isnan(setup[-1]).all():  # first setups may stand in a column of their own
            setup[-1] = setup[:, -1]
        return setup

    def complete(self, given: Floats) -> tuple[Floats, Floats | None]:
        """Every pair: as given, else 0 to itself, else by a row for any other, else by that for any two."""
        n = len(self.index.labels)
        setup, leaving, entering = given[:n, :n], given[:n, [n]], given[n, :n]
        np.fill_diagonal(setup, np.nan_to_num(setup.diagonal(), posinf=np.inf))
        if not (np.isnan(leaving).all() or np.isnan(entering).all()):
            differ = np.isnan(setup) & ~np.isnan(leaving) & ~np.isnan(entering) & (leaving != entering)
            self._refuse_pairs(differ, "there are two setups, by way of *,", "add a row for this pair")
        for default in (leaving, entering, given[n, n]):
            np.copyto(setup, default, where=np.isnan(setup))
        fix = "add a row or column for it, with 0 for none, or one for any other, named *"
        self._refuse_pairs(np.isnan(setup), "there is no setup", fix)
        if np.isnan(given[-1]).all():
            return setup, None
        first = np.where(np.isnan(given[-1, :n]), given[-1, n], given[-1, :n])
        if not np.isfinite(first).all():
            raise InputError(
                f"{self.table.source}: there is no first setup for {self.kind} "
                f"{quoted(self.names[np.isfinite(first).argmin()])}; give a number, as any job may come first"
            )
        return setup, first

    def _refuse_pairs(self, pairs: np.ndarray, cause: str, fix: str) -> None:
        if pairs.any():
            before, after = (quoted(self.names[at]) for at in divmod(int(pairs.argmax()), len(pairs)))
            more = f" (and {pairs.sum() - 1} more pairs)" if pairs.sum() > 1 else ""
            raise InputError(
                f"{self.table.source}: {cause} from {self.kind} {before} to {after}{more}; {fix}"
            )

    def _matched(self, labels: Labels, across: Labels, side: str) -> tuple[np.ndarray, np.ndarray]:
        """The positions of the labels that are in use, and what each stands for."""
        pairs, n = [], len(self.index.labels)
        both = {folded(label) for label, _ in across}
        for position, (label, place) in enumerate(labels):
            found, lone = self.index.find(label), folded(label) not in both
            if not label:
                raise InputError(f"{place}: the cell is empty; give the name of a {self.kind}")
            if found is None and folded(label) in self.elsewhere:
                continue
            if found is None and is_any(label):
                found = n
            elif found is None and is_first(label) and (lone or folded(label) not in _FAMILY_LIKE):
                if side == "column" and not lone:
                    continue  # the way back to the start, which a plan does not take
                if side == "column" and not is_first_column(label):
                    warn(f"{place}: {quoted(label)} is taken to give each job's setup when it comes first")
                found = n + 1
            if found is None:
                self._allow_unused(label, place, side == "row" and lone)
            else:
                pairs.append((position, found))
        positions, found_at = np.array(pairs, int).reshape(-1, 2).T
        return positions, found_at

    def _allow_unused(self, label: str, place: str, only_before: bool) -> None:
        first = "if it gives the setups of a first job, name it start"
        if self.options.skip_unused_setups:
            if only_before:
                warn(f"{place}: skipped {quoted(label)}; {first}")
            return
        header, labels = self.jobs.header, self.index.labels
        fix = "correct it, or give --skip-unused-setups if no job needs it" + f"; {first}" * only_before
        for column in header.unknown():
            telling = not is_amount(label) or hints.names_item(header.cells[column])
            if telling and folded(label) in map(folded, header.block(self.jobs.rows, column)[0]):
                fix = f"if setups go by that column, give --column {argument('family', header.cells[column])}"
        raise InputError(
            f"{place}: {quoted(label)} is no {self.kind} of the job table, which has "
            f"{', '.join(map(quoted, labels[:3]))}{', ...' * (len(labels) > 3)}; {fix}"
        )
