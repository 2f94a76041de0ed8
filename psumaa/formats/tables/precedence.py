"""Which jobs must end before others start: those that a column lists, and an order's earlier operations."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, product

from psumaa.errors import InputError
from psumaa.formats.tables.date_columns import is_blank
from psumaa.formats.tables.header import Column
from psumaa.formats.tables.job_columns import order_column
from psumaa.formats.tables.job_table import Jobs
from psumaa.formats.tables.status import CANCELLED, DONE, HELD
from psumaa.formats.text.cells import LabelIndex, cell_list, clean_label, folded
from psumaa.formats.text.files import quoted
from psumaa.formats.text.numbers import Notation, is_number, read_floats

Pairs = Iterator[tuple[int, int]]
"""The numbers of two rows of the whole table, the earlier job's first."""


def read_precedence(jobs: Jobs) -> list[tuple[int, int]]:
    """Pairs of jobs. A row that is done binds nothing; one of another plan passes on its own predecessors."""
    table, before = jobs.table, defaultdict(set)
    for column in table.holding("predecessors", "successors", "operation"):
        for first, second in (_by_operation if column.field == "operation" else _as_listed)(jobs, column):
            before[second].add(first)
    job_of, pairs, elsewhere = {number: job for job, number in enumerate(table.numbers)}, [], []
    for number, job in job_of.items():
        seen = set(rows := sorted(before[number]))
        for row in rows:
            if row in job_of:
                pairs.append((job_of[row], job))
            elif (state := jobs.states.get(row)) in (CANCELLED, HELD):
                raise table.error(
                    f"job {jobs.labels[job]} must follow that of row {row}, which is {state}; mark this one "
                    f"{state} too, or that one done if it need not wait",
                    job,
                )
            elif state != DONE:
                elsewhere.append(f"job {jobs.labels[job]} must follow that of row {row}")
                rows += sorted(before[row] - seen)
                seen |= before[row]
    if elsewhere:
        more = f", nor do {len(elsewhere) - 1} more" * (len(elsewhere) > 1)
        table.warn(
            f"{elsewhere[0]}, which is not in this plan, so it does not wait for it{more}; give a release "
            "date for that"
        )
    return sorted(pairs)


def _as_listed(jobs: Jobs, column: Column) -> Pairs:
    if not jobs.table.holding("job"):
        raise column.error("no column names the jobs that these refer to; give --column job=HEADER")
    named = jobs.rows_by_name()
    index, planned = LabelIndex(list(named)), set(jobs.table.numbers)
    every = jobs.whole.columns[column.at]

    def find(name: str) -> int | None:
        found = index.find(name)
        return index.find(name.strip("[]()' ").removesuffix(".0")) if found is None else found

    for row, (number, cell) in enumerate(zip(jobs.whole.numbers, every.cells, strict=True)):
        parts = cell_list(cell)
        readings = parts, [clean_label(cell)], [word for part in parts for word in part.split()]
        names = next((each for each in readings if None not in map(find, each)), parts)
        for name in names:
            if (found := find(name)) is not None:
                for other in named[index.labels[found]]:
                    yield (other, number) if column.field == "predecessors" else (number, other)
            elif number in planned and not (is_blank(cell) or cell in ("0", "[]")):
                raise InputError(
                    f"{every.place(row)}: {quoted(name)} is no job; list jobs like {quoted(jobs.labels[0])} "
                    "apart by commas. Take out one that is finished, or keep its row with the status done"
                )


def _by_operation(jobs: Jobs, column: Column) -> Pairs:
    if not (order := order_column(jobs.table)):
        raise column.error("no column names the order of each operation; head that column Order")
    names, every = jobs.whole.columns[order.at].cells, jobs.whole.columns[column.at]
    planned, orders = set(map(folded, order.filled)), defaultdict(list)
    for row, name in enumerate(map(folded, names)):
        if name in planned:
            orders[name].append(row)
    for rows in (rows for rows in orders.values() if len(rows) > 1):
        steps = defaultdict(list)
        for row in rows:
            if not is_number(every.cells[row]) and jobs.whole.numbers[row] not in jobs.table.numbers:
                continue
            if not is_number(every.cells[row]):
                raise every.error(
                    "is not a number; number an order's operations as they follow each other, here or with "
                    f"--map, or to run them in any order, give {column.ignore}",
                    row,
                )
            block = [every.cells[row]], lambda _, row=row: every.place(row)
            steps[read_floats([block], Notation(fallback=".")).item()].append(jobs.whole.numbers[row])
        for earlier, later in pairwise(sorted(steps)):
            yield from product(steps[earlier], steps[later])
