"""Read Excel workbooks. A cell becomes the text that it would be in a CSV file, but with all its digits.

That takes its number format, and whether it is an error or a formula without a value. Neither openpyxl nor
calamine gives all of these for every workbook, so the XML is read here.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import cache, lru_cache
from itertools import islice
from xml.etree.ElementTree import Element, fromstring

from psumaa.errors import InputError
from psumaa.formats.sheets.number_formats import BUILT_IN, formatted
from psumaa.formats.sheets.sheet import EPOCH, HEAD_ROWS, Row, Sheet, cell_at, without_empty_end
from psumaa.formats.text.amounts import is_amount
from psumaa.formats.text.cells import UNSAVED
from psumaa.formats.text.dates import date_parts
from psumaa.formats.text.files import MAX_FILE_BYTES, NotAnInstance

_MAX_CELLS = 30_000_000  # counting the empty ones to the left of a cell
_ROW = re.compile(rb"<row\b[^>]*>")
_CELL = re.compile(rb"""<c\b(?:([^>]*?)\sr=["']([A-Z]{1,3})\d+["'])?""")
_NUMBER = re.compile(rb"""\sr=["'](\d+)""")
_HIDDEN = re.compile(rb"""<row(?=[^>]*\shidden=["'][1t])[^>]*?\sr=["'](\d+)""")
_MERGED = re.compile(rb"""<mergeCell\s+ref=["']([A-Z]{1,3})(\d+):([A-Z]{1,3})(\d+)""")
_CALCULATED = re.compile(rb"(?:</f>|<f\s[^>]*/>)\s*<v>(?!0<)[^<]")


def workbook_sheets(data: bytes, source: str) -> list[Sheet]:
    """The worksheets, visible ones first. A formula gives the value that was saved with it."""
    with _damage_reported(source), zipfile.ZipFile(io.BytesIO(data)) as archive:
        refuse_large(sum(member.file_size for member in archive.infolist()), source)
        return sorted(_Workbook(archive, source).sheets(), key=lambda sheet: not sheet.visible)


def refuse_large(unpacked_bytes: int, source: str) -> None:
    if unpacked_bytes > MAX_FILE_BYTES:
        raise InputError(
            f"{source}: the workbook unpacks to more than the limit of {MAX_FILE_BYTES // 10**6} MB; "
            "use .csv files, or give setups by family"
        )


@contextmanager
def _damage_reported(source: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception:  # damage raises errors of any type
        raise InputError(f"{source}: the workbook is damaged; save it again as .xlsx") from None


class _Workbook:
    def __init__(self, archive: zipfile.ZipFile, source: str) -> None:
        self.archive, self.source = archive, source
        path = dict(self._links("").values()).get("officeDocument", "")
        if not path.endswith(".xml") or not (book := fromstring(archive.read(path))).tag.endswith("workbook"):
            raise NotAnInstance(
                f"{source}: this is a zip archive or a document, and no .xlsx workbook; psumaa does not read "
                "that format, so unpack it, or save the table as .xlsx or CSV"
            )
        self.book, self.links = book, self._links(path)
        self.epoch = datetime(1904, 1, 1) if self._is_set("date1904") else EPOCH
        self.strings = list(map(_text, self._part("sharedStrings").iterfind("{*}si")))
        styles = self._part("styles")
        codes = BUILT_IN | {
            int(each.attrib["numFmtId"]): each.attrib["formatCode"]
            for each in styles.iterfind("{*}numFmts/*")
        }
        self.formats = {
            str(style): codes.get(int(each.get("numFmtId", 0)), "")
            for style, each in enumerate(styles.iterfind("{*}cellXfs/*"))
        }

    def sheets(self) -> Iterator[Sheet]:
        for entry in self.book.iterfind("{*}sheets/*"):
            link = next((value for key, value in entry.items() if key.endswith("}id")), "")
            kind, path = self.links.get(link, ("", ""))
            if kind == "worksheet":
                visible = entry.get("state", "visible") == "visible"
                yield self._sheet(self.archive.read(path), entry.attrib["name"], visible)

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that this one refers to."""
        folder, name = posixpath.split(part)
        path = posixpath.join(folder, "_rels", f"{name}.rels")
        return {
            link.attrib["Id"]: (
                link.attrib["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in (fromstring(self.archive.read(path)) if path in self.archive.namelist() else ())
        }

    def _part(self, kind: str) -> Element:
        path = dict(self.links.values()).get(kind, "")
        return fromstring(self.archive.read(path)) if path in self.archive.namelist() else Element(kind)

    def _is_set(self, setting: str) -> bool:
        return any(entry.get(setting) in ("1", "true") for entry in self.book)

    def _sheet(self, xml: bytes, title: str, visible: bool) -> Sheet:
        source = f"{self.source}, {'sheet' if visible else 'hidden sheet'} {title!r}"
        if prefix := re.search(rb"<(\w+:)worksheet", xml[:1000]):
            xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
        end = xml.rindex(b"sheetData", 0, xml.rindex(b"</worksheet>"))
        # XlsxWriter saves 0 for every formula, and asks for them to be calculated on opening.
        uncalculated = self._is_set("fullCalcOnLoad") and b"<f" in xml and not _CALCULATED.search(xml)

        @lru_cache(1 << 16)  # a matrix repeats few cells many times
        def cell(before: bytes | None, after: bytes) -> str:
            return self._cell(fromstring(b"<c" + (before or b"") + after), uncalculated)

        merges = [
            (range(_column(left), _column(right) + 1), int(top), int(bottom))
            for left, top, right, bottom in _MERGED.findall(xml, end)
        ]
        head = list(islice(_rows(xml, cell, source), HEAD_ROWS)) if merges else []
        named = sorted({column for _, cells in head for column, text in enumerate(cells) if text})
        spans: dict[int, list[list[int]]] = {}  # a column that holds nothing of its own only widens another
        for columns, top, _ in merges:
            spans.setdefault(top, []).append([columns[0], *(at for at in named if at in columns[1:])])
        return Sheet(
            source,
            lambda: (_spread(row, spans.get(row[0], [])) for row in _rows(xml, cell, source)),
            title,
            visible=visible,
            hidden=frozenset(map(int, _HIDDEN.findall(xml) if b"hidden=" in xml else ())),
            merged=[
                (at, top, end) for columns, top, end in merges if top < end for at in columns[:HEAD_ROWS]
            ],
        )

    def _cell(self, cell: Element, uncalculated: bool) -> str:
        kind, value = cell.get("t", "n"), (cell.findtext("v") or "").strip()
        empty_text = kind == "str" and cell.find("v") is not None
        if cell.find("f") is not None and (uncalculated or not (value or empty_text)):
            return UNSAVED
        if kind == "inlineStr":
            return "".join(map(_text, cell.iterfind("is")))
        if not value or kind in ("str", "e"):
            return _unescaped(value)
        if kind == "s":
            return self.strings[int(value)]
        if kind == "b":
            return "FALSE" if value in ("0", "false") else "TRUE"
        if kind == "d":  # ISO 8601, as in Strict Open XML
            at = datetime.fromisoformat(value if "-" in value else f"{self.epoch:%Y-%m-%d} {value}")
            value = str((at.replace(tzinfo=None) - self.epoch) / timedelta(days=1))
        return formatted(value, self.formats.get(cell.get("s", "0"), ""), self.epoch)


def _rows(xml: bytes, cell: Callable[[bytes | None, bytes], str], source: str) -> Iterator[Row]:
    """A row or a cell without an address follows the one before."""
    number = seen = 0
    with _damage_reported(source):
        for row in _ROW.finditer(xml):
            number = int(stated[1]) if (stated := _NUMBER.search(row[0])) else number + 1
            if row[0].endswith(b"/>"):
                continue
            parts = _CELL.split(xml[row.end() : xml.index(b"</row>", row.end())])
            letters, cells = parts[2::3], list(map(cell, parts[1::3], parts[3::3]))
            if letters and not (letters[-1] and _column(letters[-1]) + 1 == len(cells)):  # there are gaps
                texts, cells, column = cells, [], -1
                for address, text in zip(letters, texts, strict=True):
                    column = _column(address) if address else column + 1
                    _put(cells, column, text)
            if (seen := seen + len(cells)) > _MAX_CELLS:
                raise InputError(f"{source}: the sheet is too large; copy the table alone to a new workbook")
            if without_empty_end(cells):
                yield number, cells


def _spread(row: Row, spans: list[list[int]]) -> Row:
    """A number or a date that is merged across columns holds for each. Other text is a caption."""
    cells = row[1]
    for first, *others in spans:
        text = cell_at(cells, first)
        for column in others if is_amount(text) or date_parts(text) else ():
            _put(cells, column, text)
    return row


def _put(cells: list[str], column: int, text: str) -> None:
    if text:
        cells += [""] * (column + 1 - len(cells))
        cells[column] = text


def _text(string: Element) -> str:
    """Without the phonetic guide that Japanese text has."""
    return _unescaped("".join(run.findtext("{*}t", "") for run in (string, *string.iterfind("{*}r"))))


def _unescaped(text: str) -> str:
    return re.sub(r"_x(00[0-9A-Fa-f]{2})_", lambda match: chr(int(match[1], 16)), text).strip()


@cache
def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1
