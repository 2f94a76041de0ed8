"""Labels in cells: kept as typed, matched with care, and never taken for a formula."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from psumaa.errors import InputError
from psumaa.formats.text.files import quoted

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufeff\ufffe\uffff]+")
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_LISTED = re.compile(r'\s*+(?:"((?:[^"]|"")*+)"|([^,;|\n]+))')
_YES = "yes y true x 1 sim s verdadeiro ja j wahr si sí oui vrai \u2713 \u2714"
_NO = "no n false 0 - não nao falso nein falsch non faux"
_ANSWERS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(["", *_NO.split()], False)

UNSAVED = "#UNSAVED!"
"""Stands for a formula whose value the workbook does not hold."""
_ERROR_VALUE = re.compile(r"#(?:N/[ADB]|NV|[^\W\d][\w/]{2,}[!?]|##+)|Err:\d+")  # in any language


class BadCell(Exception):
    """The cause and the fix, for the caller to add the place and the cell to."""


class DateCell(str):
    """A date that its file holds as one, and so may have a time of day that it was not given."""


class Text(str):
    """Is written as text, even if it looks like a number or a formula."""


def cell_fault(cell: str) -> str | None:
    """The cause and the fix, if a cell holds no value but what a spreadsheet shows in place of one."""
    if cell == UNSAVED:
        return (
            "is a formula without a saved value; open the workbook, recalculate it (Ctrl+Shift+F9 in "
            "LibreOffice), and save it"
        )
    return "is a spreadsheet's error value; give the value itself" if _ERROR_VALUE.fullmatch(cell) else None


def as_text(label: str) -> str:
    """A label for a CSV cell, behind an apostrophe if a spreadsheet would run it as a formula."""
    return "'" + label if _FORMULA.match(label) else label


def from_text(cell: str) -> str:
    """Undo `as_text`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def clean_label(cell: str) -> str:
    """On one line, and trimmed. A stored decimal point is a point again."""
    return _UNPRINTABLE.sub(" ", cell.replace("\0", ".")).strip()


@lru_cache(maxsize=1 << 13)
def folded(label: str) -> str:
    """The same for labels that differ only in case, spacing or how their accents are encoded."""
    return unicodedata.normalize("NFC", " ".join(clean_label(label).casefold().split()))


def unaccented(text: str) -> str:
    """In lower case, and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return letters if letters.isascii() else "".join(c for c in letters if not unicodedata.combining(c))


def yes_or_no(cell: str) -> bool | None:
    """None if the cell says neither. An empty one says no."""
    return _ANSWERS.get(folded(cell))


def list_cell(labels: Iterable[str]) -> str:
    """Several labels in one cell, each in quotes unless it is one word."""
    return "; ".join(
        label if re.fullmatch(r"\w+", label) else '"' + label.replace('"', '""') + '"' for label in labels
    )


def cell_list(cell: str) -> list[str]:
    """The labels of a cell that has them apart by commas, semicolons, bars or lines."""
    found = (bare or inner.replace('""', '"') for inner, bare in _LISTED.findall(cell))
    return list(filter(None, map(clean_label, found)))


def require_clean_labels(labels: Sequence[str], target: str) -> None:
    """Refuse to write labels that would not be read back as they are."""
    for label in labels:
        if not label or clean_label(label) != label:
            raise InputError(
                f"{target}: cannot hold the job label {quoted(label)}; give each job a name on one line, "
                "without spaces around it"
            )


class LabelIndex:
    """Finds a label as typed, or else the only one that differs from it just in case or spacing."""

    def __init__(self, labels: Sequence[str]) -> None:
        self.labels = labels
        self._exact = {label: index for index, label in enumerate(labels)}
        self._folded: dict[str, int | None] = {}
        for index, key in enumerate(map(folded, labels)):
            self._folded[key] = None if key in self._folded else index

    def find(self, cell: str) -> int | None:
        index = self._exact.get(cell)
        return self._folded.get(folded(cell)) if index is None else index
