"""Numbers separated by white space, whose lines matter only in messages."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator

from psumaa.formats.text.numbers import Block, Floats, Notation, Place, read_floats

_BLOCK_SIZE = 4096


def read_words(lines: Iterable[tuple[int, str]], source: str, decimal: str | None) -> tuple[Floats, Place]:
    """Every number on these numbered lines, and the place of the one at an index."""
    line_numbers: list[int] = []
    first_indices: list[int] = []

    def place(index: int) -> str:
        return f"{source}, line {line_numbers[bisect_right(first_indices, index) - 1]}"

    def block(cells: list[str], offset: int) -> Block:
        return cells, lambda index: place(offset + index)

    def blocks() -> Iterator[Block]:
        cells: list[str] = []
        offset = 0
        for number, line in lines:
            line_numbers.append(number)
            first_indices.append(offset + len(cells))
            cells += line.split()
            if len(cells) >= _BLOCK_SIZE:
                yield block(cells, offset)
                cells, offset = [], offset + len(cells)
        if cells:
            yield block(cells, offset)

    return read_floats(blocks(), Notation(decimal)), place
