"""A column that says how far each job is: open, running, done, or out of the plan."""

from psumaa.formats.options import ReadOptions
from psumaa.formats.tables.header import Column, Table, listed
from psumaa.formats.tables.names import words
from psumaa.formats.text.cells import clean_label, folded, yes_or_no
from psumaa.formats.text.files import argument, warn

OPEN, RUNNING, DONE, CANCELLED, HELD = "open", "running", "done", "cancelled", "on hold"

_NAMES = {
    OPEN: "new, planned, scheduled, released, created, confirmed, firm, firmed, pending, waiting, queued, "
    "ready, to do, todo, not started, backlog, late, overdue, aberto, aberta, em aberto, novo, nova, "
    "pendente, planejado, planejada, programado, programada, liberado, liberada, offen, geplant, "
    "freigegeben, abierto, pendiente",
    RUNNING: "started, in progress, in process, in production, wip, on machine, em andamento, em produção, "
    "em execução, iniciado, iniciada, rodando, läuft, in Arbeit, gestartet, en curso, en proceso, en cours",
    DONE: "complete, completed, finished, closed, shipped, delivered, produced, concluído, "
    "concluída, finalizado, finalizada, entregue, encerrado, encerrada, fertig, erledigt, abgeschlossen, "
    "terminado, terminada, terminé",
    CANCELLED: "canceled, cancel, void, deleted, cancelado, cancelada, storniert, anulado, annulé",
    HELD: "hold, blocked, suspended, bloqueado, bloqueada, suspenso, suspensa, gesperrt",
}
_STATES = {
    "".join(words(name)): state for state, text in _NAMES.items() for name in (state, *text.split(","))
}


def state_of(cell: str) -> str | None:
    """By the whole cell, so that `not done` is not done, but for a code before it or why it is cancelled."""
    found = words(cell)
    found = found[1:] if found and found[0].isdigit() and "%" not in cell else found
    return CANCELLED if found and _STATES.get(found[0]) == CANCELLED else _STATES.get("".join(found))


def is_ticked(column: Column) -> bool:
    """Whether it is headed as a state, such as `Done`, and says yes or no. A number may be a quantity."""
    answers = all(yes_or_no(cell) is not None and not cell.isdigit() for cell in column.filled)
    return state_of(column.name) not in (None, OPEN) and answers and any(map(yes_or_no, column.filled))


def _states(column: Column) -> list[str]:
    cells = (column.name if yes_or_no(cell) else cell for cell in column.cells)
    return [state_of(cell) or OPEN for cell in cells]


def row_states(table: Table, whole: Table, options: ReadOptions) -> dict[int, str]:
    """The furthest state that each row of the whole table has, by its number."""
    states = dict.fromkeys(whole.numbers, OPEN)
    for column in table.holding("status"):
        found = dict(zip(whole.numbers, _states(whole.columns[column.at]), strict=True))
        unknown = {folded(cell): clean_label(cell) for cell in column.filled if not state_of(cell)}
        if column in map(table.named, options.only):  # what is asked for is planned
            found |= {number: OPEN for number in table.numbers if found[number] != RUNNING}
        elif unknown and not is_ticked(column):
            flag = argument(f"{column.name}:{next(iter(unknown.values()))}=done")
            column.warn(
                f"rows with {listed(list(unknown.values()))} are planned as open; if that is wrong, give "
                f"--map {flag}, or running, cancelled or open"
            )
        states = {
            number: max(state, found[number], key=list(_NAMES).index) for number, state in states.items()
        }
    return states


def rows_to_plan(table: Table, states: dict[int, str]) -> Table:
    """Without those that are done, cancelled or on hold."""
    for state in (DONE, CANCELLED, HELD):
        if rows := [row for row, number in enumerate(table.numbers) if states.get(number) == state]:
            parts = table.holding("job") and table.holding("job") + table.holding("operation")
            names = [
                "/".join(each.cells[row] for each in parts) or f"row {table.numbers[row]}" for row in rows
            ]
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
    if len(rows) > 1:
        column = next(each for each in table.holding("status") if _states(each)[rows[1]] == RUNNING)
        raise table.error(
            f"this job is running, and so is that of row {table.numbers[rows[0]]}; mark only the one on the "
            f"machine, or give --map {argument(f'{column.name}:{column.cells[rows[1]]}=')} for open",
            rows[1],
        )
    rest = "" if table.holding("remaining", "done") else "; with no column remaining, all its time is planned"
    warn(f"{table.place(rows[0])}: this job is running, so it goes first, with no setup{rest}")
    return rows[0]
