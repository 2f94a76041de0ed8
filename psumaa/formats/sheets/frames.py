"""pandas DataFrames as sheets."""

from collections.abc import Iterator
from typing import Any

from psumaa.errors import InputError
from psumaa.formats.sheets.sheet import Row, Sheet, cell_text, without_empty_end


def frame_sheet(frame: Any, source: str) -> Sheet:
    """The header is row 0. The index is the first column, unless it only counts the rows."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"cannot read a {type(frame).__name__}; give a path or a pandas DataFrame")
    header = list(map(cell_text, frame.columns))
    columns = [frame.iloc[:, column] for column in range(len(header))]
    if _index_holds_labels(frame.index, header):
        levels = range(frame.index.nlevels)
        header = [*map(cell_text, frame.index.names), *header]
        columns = [*(frame.index.get_level_values(level) for level in levels), *columns]
    values = [(_values(column), pd.isna(column).tolist()) for column in columns]

    def rows() -> Iterator[Row]:
        yield 0, header
        for row in range(len(frame)):
            cells = ["" if missing[row] else cell_text(column[row]) for column, missing in values]
            if without_empty_end(cells):
                yield row + 1, cells

    return Sheet(source, rows)


def _values(column: Any) -> Any:
    """Python's own objects, which print faster; but a narrow float would gain digits as one."""
    narrow = column.dtype.kind == "f" and column.dtype.itemsize < 8
    return column.to_numpy(f"f{column.dtype.itemsize}") if narrow else column.tolist()


def _index_holds_labels(index: Any, header: list[str]) -> bool:
    if any(name is not None for name in index.names):
        return not set(index.names) <= set(header)
    return index.dtype.kind not in "iu" or set(map(str, index)) == set(header)
