"""A column that says how far each job is: open, running, done, or out of the plan."""

from psumaa.formats.options import ReadOptions
from psumaa.formats.tables.header import Column, Table, listed
from psumaa.formats.tables.names import words
from psumaa.formats.text.cells import clean_label, folded
from psumaa.formats.text.files import argument

OPEN, RUNNING, DONE, CANCELLED, HELD = "open", "running", "done", "cancelled", "on hold"

_NAMES = {
    OPEN: "new, planned, scheduled, released, created, confirmed, firm, firmed, pending, waiting, queued, "
    "ready, to do, todo, not started, backlog, late, overdue, aberto, aberta, em aberto, novo, nova, "
    "pendente, planejado, planejada, programado, programada, liberado, liberada, offen, geplant, "
    "freigegeben, abierto, pendiente",
    RUNNING: "started, in progress, in process, in production, wip, on machine, em andamento, em produção, "
    "em execução, iniciado, iniciada, rodando, läuft, in Arbeit, gestartet, en curso, en proceso, en cours",
    DONE: "complete, completed, finished, closed, shipped, delivered, produced, invoiced, concluído, "
    "concluída, finalizado, finalizada, entregue, encerrado, encerrada, fertig, erledigt, abgeschlossen, "
    "terminado, terminada, terminé",
    CANCELLED: "canceled, cancel, void, deleted, cancelado, cancelada, storniert, anulado, annulé",
    HELD: "hold, blocked, suspended, bloqueado, bloqueada, suspenso, suspensa, gesperrt",
}
_STATES = {
    "".join(words(name)): state for state, text in _NAMES.items() for name in (state, *text.split(","))
}


def state_of(cell: str) -> str | None:
    """By the whole cell, so that `not done` is not done. A code before it, as in `40 - Done`, is passed."""
    found = words(cell)
    return _STATES.get("".join(found[1:] if found and found[0].isdigit() and "%" not in cell else found))


def row_states(table: Table, whole: Table, options: ReadOptions) -> dict[int, str]:
    """The state of each row of the whole table, by its number. What `--only` asks for is planned."""
    if not (column := table.get("status")):
        return {}
    cells = whole.columns[column.at].cells
    states = {number: state_of(cell) or OPEN for number, cell in zip(whole.numbers, cells, strict=True)}
    if any(table.named(name) is column for name in options.only):
        return states | {number: OPEN for number in table.numbers if states[number] != RUNNING}
    if unknown := list(
        {folded(cell): clean_label(cell) for cell in column.filled if not state_of(cell)}.values()
    ):
        column.warn(
            f"rows with {listed(unknown)} are planned as open; if that is wrong, give "
            f"--map {argument(f'{column.name}:{unknown[0]}=done')}, or running, cancelled or open"
        )
    return states


def rows_to_plan(table: Table, states: dict[int, str]) -> Table:
    """Without those that are done, cancelled or on hold."""
    for state in (DONE, CANCELLED, HELD):
        if rows := [row for row, number in enumerate(table.numbers) if states.get(number) == state]:
            job = table.get("job")
            names = [job.cells[row] if job else f"row {table.numbers[row]}" for row in rows]
            table.warn(f"left out as {state}: {listed(names)}")
    kept = [row for row, number in enumerate(table.numbers) if states.get(number, OPEN) in (OPEN, RUNNING)]
    if table.numbers and not kept:
        raise table.error("every row is done, cancelled or on hold, so there is nothing to plan")
    return table.take(kept)


def running_job(table: Table, states: dict[int, str]) -> int | None:
    """The one that is on the machine now."""
    rows = [row for row, number in enumerate(table.numbers) if states.get(number) == RUNNING]
    if not rows:
        return None
    column: Column = table.holding("status")[0]
    if len(rows) > 1:
        raise column.error(
            f"says that this job is running, as is that of row {table.numbers[rows[0]]}; mark only the one "
            f"on the machine, or give --map {argument(f'{column.name}:{column.cells[rows[1]]}=open')}",
            rows[1],
        )
    rest = (
        "" if table.holding("remaining", "done") else "; all its time is planned, so give only what is left"
    )
    column.warn(f"is taken as on the machine now, so the job goes first, with no setup{rest}", rows[0])
    return rows[0]
