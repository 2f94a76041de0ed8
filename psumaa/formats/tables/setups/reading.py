"""Read a sheet of setups or of their costs, in whichever form it has."""

from functools import partial

from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import Sheet
from psumaa.formats.tables import hints
from psumaa.formats.tables.assemble import Matrix
from psumaa.formats.tables.job_table import Jobs
from psumaa.formats.tables.setups.matching import by_job
from psumaa.formats.tables.setups.matrix import matrix_header, read_matrix
from psumaa.formats.tables.setups.pairs import pairs_header, read_pairs
from psumaa.formats.tables.setups.table import directions, known_labels
from psumaa.formats.text.amounts import is_amount
from psumaa.formats.text.cells import folded
from psumaa.formats.text.files import quoted, warn


def looks_like_setups(sheet: Sheet, jobs: Jobs, options: ReadOptions) -> bool:
    """Whether the sheet has the header of either form."""
    if header := pairs_header(sheet, jobs, options):
        return len(header.fields) > 2 or any(map(directions, header.cells))
    column = _family_column(sheet, jobs)
    return bool(matrix_header(sheet, jobs if column is None else jobs.with_families(column)))


def with_families_of(sheet: Sheet, jobs: Jobs, options: ReadOptions) -> Jobs:
    """Setups may go by a column such as `Product`, as their labels show."""
    column = None if "family" in options.columns else _family_column(sheet, jobs)
    if column is None:
        return jobs
    warn(f"{jobs.source}: setups go by {quoted(jobs.header.cells[column])}, as {sheet.source} has its values")
    return jobs.with_families(column)


def read_setups(sheet: Sheet, jobs: Jobs, field: str, options: ReadOptions) -> Matrix:
    """`field` is `setup` or `setup_cost`."""
    header = pairs_header(sheet, jobs, options)
    table = read_pairs(header, jobs, field, options) if header else read_matrix(sheet, jobs, field, options)
    if hidden := sorted(sheet.hidden)[:1]:
        warn(f"{sheet.row_place(hidden[0])}: hidden or filtered rows, such as this, are read all the same")
    return Matrix(table.amounts, partial(by_job, table, jobs, options))


def _family_column(sheet: Sheet, jobs: Jobs) -> int | None:
    """The one other column whose values the sheet names, if it does not name the jobs or their families."""
    cells = {folded(cell) for _, row in sheet.head() for cell in row[:200]}
    if not all(map(is_amount, known_labels(jobs) & cells)):
        return None
    numbered = any(
        labels and set(map(folded, labels[:20])) <= cells for labels in (jobs.labels, jobs.families)
    )
    header, hits = jobs.header, {}
    for column in header.unknown():
        values = set(map(folded, header.block(jobs.rows, column)[0]))
        if "" not in values and (hints.names_item(header.cells[column]) or not any(map(is_amount, values))):
            hits[column] = (
                len(values & cells) / len(values) if len(values & cells) >= min(2, len(values)) else 0
            )
    worded = [
        column for column in hits if hits[column] and not is_amount(header.block(jobs.rows, column)[0][0])
    ]
    if worded or numbered:  # a number may be a setup by chance
        hits = {column: hits[column] for column in worded if hits[column] == 1 or not numbered}
    best = [column for column, share in hits.items() if share == max(hits.values()) > 0]
    return best[0] if len(best) == 1 else None
