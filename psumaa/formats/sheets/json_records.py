"""A JSON list of objects as a table, so that it is read as any other."""

from typing import Any

from psumaa.errors import InputError
from psumaa.formats.sheets.sheet import Sheet, without_empty_end
from psumaa.formats.text.files import quoted
from psumaa.formats.text.json_text import scalar
from psumaa.limits import MAX_JOBS

_MAX_KEYS = 100


class _Records(Sheet):
    def row_place(self, row: int) -> str:
        return f"{self.source}, entry {row}" if row else self.source

    def place(self, row: int, column: int, header: str = "") -> str:
        return f"{self.row_place(row)}, key {quoted(header)}"


def records_sheet(records: list[Any], source: str) -> Sheet:
    """The keys are row 0, and the objects the rows from 1."""
    records = records[: MAX_JOBS + 1]  # enough to be refused
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise InputError(f'{source}, entry {number}: not an object; give one such as {{"job": "A", ...}}')
    keys = list(dict.fromkeys(key for record in records for key in record))
    if len(keys) > _MAX_KEYS:
        raise InputError(f"{source}: the entries have more than {_MAX_KEYS} keys; give all the same ones")
    rows = [keys, *(without_empty_end([scalar(record.get(key)) for key in keys]) for record in records)]
    return _Records(source, lambda: enumerate(rows))
