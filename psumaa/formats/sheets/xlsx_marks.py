"""What a worksheet's values do not show: formulas without a value, errors, hidden rows and merged cells.

Neither library tells these when it streams a workbook, so they are looked for in its XML.
"""

import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple
from xml.etree import ElementTree

from psumaa.formats.text.cells import UNSAVED

_TAG = rb"<(?:\w{1,20}:)?"
_FORMULA = re.compile(
    _TAG + rb"c(\s[^<>]*+)?(?<!/)>\s*+" + _TAG + rb"f\b[^<>]*+>(?:[^<]*+</(?:\w{1,20}:)?f>)?\s*+"
    rb"(?:" + _TAG + rb"v\b[^<>]*+>([^<]*+))?"
)
_ERROR = re.compile(_TAG + rb'c(?=[^<>]*\st="e")[^<>]*+>(?:[^<]*+<[^<>]*+>){1,3}?(#[^<]{1,20})<')
_HIDDEN = re.compile(_TAG + rb"""row(?=[^<>]*\shidden=["'](?:1|true))[^<>]*?\sr=["'](\d{1,7})""")
_MERGED = re.compile(_TAG + rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})""")
_ADDRESS = re.compile(rb"""\sr=["']([A-Z]{1,3})(\d{1,7})""")


class Marks(NamedTuple):
    faults: Mapping[int, Mapping[int, str]] = MappingProxyType({})  # the text of a cell, by row and column
    hidden: frozenset[int] = frozenset()
    merged: Sequence[tuple[int, int, int]] = ()


def sheet_marks(archive: zipfile.ZipFile) -> dict[str, Marks]:
    """The marks of each worksheet, by its title."""
    book_path = next(path for kind, path in _links(archive, "").values() if kind == "officeDocument")
    book, links = archive.read(book_path), _links(archive, book_path)
    uncalculated = re.search(rb"""fullCalcOnLoad=["'](1|true)""", book) is not None
    marks = {}
    for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
        if links.get(link, ("", ""))[0] == "worksheet":
            marks[sheet.get("name", "")] = _marks(archive.read(links[link][1]), uncalculated)
    return marks


def _links(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the path of each part that this one refers to."""
    folder, name = posixpath.split(part)
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    return {
        link.get("Id", ""): (
            link.get("Type", "").rpartition("/")[2],
            posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/"),
        )
        for link in links
    }


def _marks(xml: bytes, uncalculated: bool) -> Marks:
    formulas = list(_FORMULA.finditer(xml)) if b"<f" in xml or b":f" in xml else []
    placeholders = uncalculated and all(match[2] == b"0" for match in formulas)  # as XlsxWriter saves them
    faults: dict[int, dict[int, str]] = defaultdict(dict)
    for match in formulas:
        attributes, value = match[1] or b"", match[2]
        empty_text = value is not None and re.search(rb"""\st=["']str""", attributes)
        if (placeholders or not ((value or b"").strip() or empty_text)) and (
            at := _ADDRESS.search(attributes)
        ):
            faults[int(at[2])][_column(at[1])] = UNSAVED
    for match in _ERROR.finditer(xml) if b't="e"' in xml else ():
        if at := _ADDRESS.search(match[0]):
            faults[int(at[2])][_column(at[1])] = match[1].decode("ascii", "replace")
    hidden = frozenset(map(int, _HIDDEN.findall(xml))) if b"hidden=" in xml else frozenset()
    ranges = _MERGED.findall(xml) if b"mergeCell" in xml else []
    merged = [(_column(left), int(top), int(bottom)) for left, top, bottom in ranges if top != bottom]
    return Marks(dict(faults), hidden, merged)


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1
