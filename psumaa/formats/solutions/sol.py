"""The .sol files that go with the Gomes Jr. set: a header with the cost, then a row a job."""

import re
from decimal import Decimal

from psumaa.errors import InputError
from psumaa.formats.build import job_count
from psumaa.formats.solutions.claims import Claims
from psumaa.formats.solutions.plan import plan_rows, total_cost
from psumaa.formats.text.cells import clean_label
from psumaa.formats.text.files import lines
from psumaa.formats.text.numbers import Block, Notation, exact, number_text, read_decimals
from psumaa.result import Result

_COLUMNS = ("Job", "t[i]", "p[i]", "S[i][j]", "h1[i]", "C1[i]", "h2[i]", "C2[i]")
_CLAIMED = {"start": 0, "earliness": 3, "tardiness": 5}  # among the numbers after the label
_HEADER = re.compile(r"^[^\S\n]*+Job[^\S\n]++t\[i\].*", re.IGNORECASE | re.MULTILINE)


def is_sol(text: str) -> bool:
    return _HEADER.search(text, 0, 2000) is not None


def read_sol(text: str, source: str, notation: Notation) -> Claims:
    """The start, earliness and tardiness of each job, and the total cost."""
    header = _HEADER.search(text)
    if not header:
        raise InputError(f"{source}: there is no line '{' '.join(_COLUMNS)}'; give a whole .sol file")
    top = text[: header.start()]
    count, cost = _stated(top, "N.{1,2}mero de Jobs"), _stated(top, "Custos Totais")
    if count is None or cost is None:
        raise InputError(f"{source}: the top lacks 'Número de Jobs:' or 'Custos Totais:'; add the line")
    n = job_count(count, f"{source}, Número de Jobs")
    labels: list[str] = []
    blocks: list[Block] = []
    for number, line in enumerate(lines(text[header.end() :], source), top.count("\n") + 1):
        if line.strip() and len(labels) <= n:
            label, block = _row(line, f"{source}, line {number}")
            labels.append(label)
            blocks.append(block)
    if len(labels) != n:
        raise InputError(
            f"{source}: {'fewer' if len(labels) < n else 'more'} rows follow than the {n} jobs stated; "
            "correct the count, and check that the file is not cut off"
        )
    *rows, (total,) = read_decimals([*blocks, ([cost], lambda _: f"{source}, Custos Totais")], notation)
    columns = {field: [row[column] for row in rows] for field, column in _CLAIMED.items()}
    return Claims(source, labels, columns, total, lambda row: blocks[row][1](0))


def sol_bytes(result: Result) -> bytes:
    """In Windows-1252 as the published files are, or in UTF-8 if a label needs it."""
    schedule = result.schedule
    instance, rows = schedule.instance, plan_rows(schedule)
    output = [
        f"Problema resolvido: {clean_label(instance.name)}",
        f"Número de Jobs: {len(rows)}",
        f"Custos Totais: {number_text(total_cost(schedule))}",
        f"Semente: {result.seed or 0}",
        "",
        "\t".join(_COLUMNS),
    ]
    next_setups = [*(row.setup for row in rows[1:]), Decimal(0)]
    for job, row, setup in zip(schedule.sequence, rows, next_setups, strict=True):
        alpha = exact(int(instance.earliness_cost[job]), instance.rate_scale)
        beta = exact(int(instance.tardiness_cost[job]), instance.rate_scale)
        processing = exact(int(instance.processing_time[job]), instance.time_scale)
        numbers = (row.start, processing, setup, row.earliness, alpha, row.tardiness, beta)
        output.append("\t".join([row.job, *map(number_text, numbers)]))
    text = "\n".join([*output, ""])
    try:
        return text.encode("cp1252")
    except UnicodeEncodeError:
        return text.encode()


def _stated(top: str, name: str) -> str | None:
    match = re.search(rf"^[^\S\n]*+{name}[^\S\n]*+:(.*)", top, re.IGNORECASE | re.MULTILINE)
    return match[1].strip() if match else None


def _row(line: str, place: str) -> tuple[str, Block]:
    cells = [cell.strip() for cell in line.strip().split("\t")]
    if len(cells) != len(_COLUMNS) and "\t" not in line.strip():
        cells = line.strip().rsplit(maxsplit=len(_COLUMNS) - 1)
    elif len(cells) != len(_COLUMNS):
        cells = line.split()
    if len(cells) != len(_COLUMNS):
        raise InputError(f"{place}: the row has {len(cells)} values; give eight ({' '.join(_COLUMNS)})")
    return cells[0], (cells[1:], lambda index: f"{place}, column {_COLUMNS[index + 1]}")
