"""CSV and TSV text, with any separator."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import dropwhile, islice

from psumaa.errors import InputError
from psumaa.formats.sheets.sheet import HEAD_ROWS, Batch, Row, Sheet, without_empty_end
from psumaa.formats.text.cells import Text, as_text, from_text
from psumaa.formats.text.files import FilePath, lines, read_text
from psumaa.formats.text.numbers import is_number

SEPARATORS = {".csv": ",", ".tsv": "\t"}
"""The separator that is written, by suffix."""

_CANDIDATES = "\t;|,"  # in order of preference, as a comma may also be a decimal mark
_BATCH_LENGTH = 1 << 15
_USUAL_MARKS = {",": ".", ";": ","}
_DECLARED = re.compile(r'"?sep=([\t;|,])"?[\t;|, ]*\n', re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class _UnquotedSheet(Sheet):
    """Without quotes a line is a row, so millions of rows can be split at once."""

    text: str
    separator: str

    def regular_batches(self, number: int, width: int) -> Iterator[Batch] | None:
        start = sum(map(len, islice(lines(self.text, self.source), number)))
        gap = f"[{self.separator}]"
        cell = f"[^{self.separator}\\n]*+"
        row = rf"(?!{gap})\S{cell}(?:{gap}{cell}){{{width - 1}}}(?:\n|\Z)"
        match = re.compile(rf"((?:{row})*+)\s*+").fullmatch(self.text, start)
        return self._batches(start, match.end(1), number + 1, width) if match else None

    def _batches(self, start: int, stop: int, number: int, width: int) -> Iterator[Batch]:
        while start < stop:
            end = self.text.find("\n", start + _BATCH_LENGTH, stop) + 1 or stop
            joined = self.text[start:end].removesuffix("\n").replace("\n", self.separator)
            cells = list(map(str.strip, joined.split(self.separator)))
            count = len(cells) // width
            yield range(number, number + count), [cells[column::width] for column in range(width)]
            start, number = end, number + count


def read_rows(path: FilePath) -> list[Row]:
    """The number and trimmed cells of each row of a CSV or TSV file that is not empty."""
    return list(text_sheet(read_text(path), str(path)).rows())


def text_sheet(text: str, source: str) -> Sheet:
    """A sheet over decoded text."""
    declared = _DECLARED.match(text)
    separator = declared[1] if declared else _separator(text, source)
    if declared:
        text = text[declared.end() - 1 :]
    if separator == " ":
        text = text.replace("\t", " ")
    elif '"' in text:  # the strict parser, which notices a quote left open, takes no space after a closed one
        text = re.sub(rf'(?<!")"[^\S\n\t]++(?=[{separator}\n]|$)', '"', text)
    guarded, plain = "'" in text, '"' not in text and separator != " "

    def rows() -> Iterator[Row]:
        each = map(str.strip, lines(text, source)) if separator == " " else lines(text, source)
        reader: Iterator[list[str]] = (line.split(separator) for line in each)
        if not plain:
            reader = csv.reader(each, delimiter=separator, skipinitialspace=True, strict=True)
        number = 0
        try:
            for number, raw in enumerate(reader, 1):
                if cells := without_empty_end(list(map(str.strip, raw))):
                    yield number, list(map(from_text, cells)) if guarded else cells
        except csv.Error as error:
            raise InputError(
                f'{source}, row {number + 1}: cannot split the row ({error}); check its quotes (")'
            ) from None

    mark = _USUAL_MARKS.get(separator)
    if guarded or not plain:
        return Sheet(source, rows, usual_mark=mark)
    return _UnquotedSheet(source, rows, usual_mark=mark, text=text, separator=separator)


def table_bytes(header: Sequence[str], rows: Iterable[tuple[str, Sequence[str]]], separator: str) -> bytes:
    """Rows of a label and values as UTF-8, with the byte-order mark that Excel needs beyond ASCII."""
    body = (
        separator.join(
            [_text_cell(label), *(_text_cell(each) if type(each) is Text else each for each in row)]
        )
        for label, row in rows
    )
    text = "\n".join([separator.join(map(_text_cell, header)), *body, ""])
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _text_cell(label: str) -> str:
    text = as_text(label)
    return '"' + text.replace('"', '""') + '"' if re.search(f'["{_CANDIDATES}]', text) else text


def _separator(text: str, source: str) -> str:
    """The one that sets apart the most numbers in the first rows, and then the one in the most rows.

    Spaces may lie within a cell, so they count only between numbers, and if all rows have as many.
    """
    filled = (line for line in lines(text, source) if line.strip(_CANDIDATES + " \n"))
    sample = [re.sub(r'"[^"]*"?', "0", line) for line in islice(filled, 2 * HEAD_ROWS)]

    def score(separator: str) -> tuple[int, int]:
        split = [line[:1000].split(separator) for line in sample if separator in line.strip()]
        return sum(is_number(cell.strip()) for cells in split for cell in cells), len(split)

    best = max(_CANDIDATES, key=score)
    if not sample or 2 * score(best)[1] > len(sample):
        return best
    last = sample[-1].split()
    widths = list(dropwhile(lambda width: width != len(last), map(len, map(str.split, sample))))
    regular = widths.count(len(last)) > 1 and set(widths) <= {1, len(last)}  # 1 for a count of jobs
    return " " if regular and 2 * sum(map(is_number, last)) >= len(last) > 2 else best
