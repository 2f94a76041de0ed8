"""A table for pdflatex that fits the text of a plain article. It is ASCII, and needs only `booktabs`."""

import math
import re
import unicodedata
from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

_ESCAPED = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "[": "{[}",  # at the start of a row, these two would belong to the \\ before it
    "*": "{*}",
    '"': r"\texttt{\char34}",
    "\N{EN DASH}": "--",
    "\N{EM DASH}": "---",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
}
_NAMED = {"\\": "textbackslash", "~": "textasciitilde", "^": "textasciicircum", "|": "textbar"}
_NAMED |= {"<": "textless", ">": "textgreater", "ß": "ss", "ø": "o", "Ø": "O", "æ": "ae", "Æ": "AE"}
_NAMED |= {"œ": "oe", "Œ": "OE", "ł": "l", "Ł": "L"}
_MATH = {"\N{MULTIPLICATION SIGN}": r"\times", "\N{MINUS SIGN}": "-", "²": "^2", "³": "^3", "°": r"^\circ"}
_MATH |= {"≤": r"\le", "≥": r"\ge", "≠": r"\ne", "≈": r"\approx", "±": r"\pm", "∞": r"\infty", "→": r"\to"}
_MATH |= {"·": r"\cdot", "ς": r"\varsigma", "†": r"^\dagger"}
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"rHvc", strict=True))
# TeX has no name for a Greek letter that looks like a Latin one.
_LIKE_LATIN = {"Alpha": "A", "Beta": "B", "Epsilon": "E", "Zeta": "Z", "Eta": "H", "Iota": "I", "Kappa": "K"}
_LIKE_LATIN |= {"Mu": "M", "Nu": "N", "Omicron": "O", "Rho": "P", "Tau": "T", "Chi": "X", "omicron": "o"}


class Column(NamedTuple):
    heading: str
    is_text: bool
    cells: Sequence[str]
    bold: Container[int] = ()  # rows

    @property
    def head(self) -> list[str]:
        """The heading, on two lines if it is long."""
        return self.heading.split(" ", 1) if len(self.heading) > 6 else [self.heading]

    @property
    def width(self) -> float:
        return max(
            *map(_width, self.head), (1.15 if self.bold else 1) * max(map(_width, {*self.cells}), default=0)
        )


class _Font(NamedTuple):
    name: str
    digit: float  # points, as is the gap on each side of a column
    gap: float
    least_text: int  # digits, to which a column of text may be narrowed


_LINE = 345.0  # points, in a one-column article at 10pt
_FONTS = (_Font("small", 4.7, 4, 30), _Font("footnotesize", 4.3, 3, 22), _Font("scriptsize", 4.0, 2, 11))
# The widths of Computer Modern's characters, in digits. Most others are capitals or signs, of about 1.6.
_WIDTHS = {" .,:-[]ijlf": 0.62, "()rst": 0.8, "cez": 0.9, "0123456789aog*/_": 1, "bdhknpquvxy": 1.12}
_WIDTHS |= {"m%": 1.7, "MW\N{EM DASH}": 2.1}
_WIDEST_GAP = 6.0
_MOST_LINES = 38  # of one tabular, which cannot run over a page


def table(columns: Sequence[Column], notes: Sequence[str], naming: int = 1) -> str:
    """Long names wrap, and a wide table gets a smaller font. One still too wide or long is cut up."""
    font = next((font for font in _FONTS if _fitted(columns, font)), _FONTS[-1])
    tabulars = [tabular for part in _narrow_parts(columns, font, naming) for tabular in _tabulars(part, font)]
    body = "\n\n\\medskip\n".join([*tabulars, *(rf"\noindent {_wrapping(note, 40)}" for note in notes)])
    return f"\\par\\begingroup\\{font.name}\n{body}\\par\n\\endgroup\n"


def _fitted(columns: Sequence[Column], font: _Font) -> list[float] | None:
    """The widths in digits, with the widest texts narrowed as little as need be, or None."""
    room = (_LINE - 2 * font.gap * (len(columns) - 1)) / font.digit
    needed = [(column.width, column.is_text) for column in columns]
    for cap in range(int(room), font.least_text - 1, -1):
        widths = [min(width, cap) if is_text else width for width, is_text in needed]
        if sum(widths) <= room:
            return widths
    return None


def _narrow_parts(columns: Sequence[Column], font: _Font, naming: int) -> list[Sequence[Column]]:
    """Each part repeats the first `naming` columns, which name a row."""
    if _fitted(columns, font) or len(columns) <= naming + 1:
        return [columns]
    middle = (naming + len(columns)) // 2
    halves = columns[:middle], [*columns[:naming], *columns[middle:]]
    return [part for half in halves for part in _narrow_parts(half, font, naming)]


def _tabulars(columns: Sequence[Column], font: _Font) -> Iterator[str]:
    widths = _fitted(columns, font) or [column.width for column in columns]
    narrowed = [
        width if width < column.width else None for column, width in zip(columns, widths, strict=True)
    ]
    forms = "".join(
        f"p{{{width * font.digit / _LINE:.3f}\\linewidth}}" if width else "rl"[column.is_text]
        for column, width in zip(columns, narrowed, strict=True)
    )
    spare = (_LINE - font.digit * sum(widths)) / max(1, 2 * (len(columns) - 1))
    gap = rf"\setlength{{\tabcolsep}}{{{max(font.gap, min(_WIDEST_GAP, spare - 0.1)):.1f}pt}}"
    head = " & ".join(map(_heading, columns))
    for rows in _pages(columns, narrowed):
        opening = rf"{gap}\noindent\begin{{tabular}}{{@{{}}{forms}@{{}}}}"
        lines = [opening, r"\toprule", rf"{head} \\", r"\midrule", *rows, r"\bottomrule", r"\end{tabular}"]
        yield "\n".join(lines)


def _pages(columns: Sequence[Column], narrowed: Sequence[float | None]) -> Iterator[list[str]]:
    page: list[str] = []
    height = 0
    for index, row in enumerate(zip(*(column.cells for column in columns), strict=True)):
        cells = list(zip(row, narrowed, strict=True))
        lines = max(math.ceil(1.1 * _width(cell) / width) if width else 1 for cell, width in cells)
        if page and height + lines > _MOST_LINES:
            yield page
            page, height = [], 0
        height += lines
        texts = [
            _wrapping(cell, width)
            if width
            else text(cell)
            if column.is_text
            else _figure(cell, index in column.bold)
            for column, (cell, width) in zip(columns, cells, strict=True)
        ]
        page.append(" & ".join(texts) + r" \\")
    yield page


def _figure(cell: str, bold: bool) -> str:
    """A dagger takes no room, so that the digits stay in line."""
    digits = text(cell.removesuffix("†"))
    return (rf"\textbf{{{digits}}}" if bold else digits) + r"\rlap{$^\dagger$}" * cell.endswith("†")


def _heading(column: Column) -> str:
    stacked = r"\\".join(rf"{text(line)}\strut" for line in column.head)
    return rf"\shortstack[{'rl'[column.is_text]}]{{{stacked}}}" if column.head[1:] else text(column.heading)


def _wrapping(plain: str, width: float) -> str:
    """Text that may break at spaces, at punctuation, and within a word that is wider than its line."""
    if _width(plain) <= width:
        return text(plain)
    pieces = []
    for piece in re.split(r"(?<=[,:=/_])(?! )|(?<! )(?=\[)", plain):
        if max(map(_width, piece.split(" "))) > width:
            pieces.append(r"\penalty500{}".join(text(piece[at : at + 2]) for at in range(0, len(piece), 2)))
        else:
            pieces.append(text(piece))
    return r"\rightskip 0pt plus 1fil\relax " + r"\allowbreak{}".join(pieces)


def _width(cell: str) -> float:
    """In digits, and rather too much than too little."""
    known = sum(next((width for chars, width in _WIDTHS.items() if char in chars), 1.6) for char in cell)
    return known + 8 * text(cell).count("{[}U+")


def text(plain: str) -> str:
    """A character that cannot be set is given by its code point."""
    return "".join(map(_character, unicodedata.normalize("NFC", plain)))


def _character(char: str) -> str:
    if char in _NAMED:
        return f"\\{_NAMED[char]}{{}}"
    if char in _ESCAPED or char.isascii():
        return _ESCAPED.get(char, char)
    if char in _MATH:
        return rf"\ensuremath{{{_MATH[char]}}}"
    parts = unicodedata.normalize("NFKD", char)
    base, marks = parts[0], parts[1:]
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(base, ""))
    if greek and "\u0391" <= base <= "\u03c9":
        name = greek[2].replace("LAMDA", "LAMBDA").lower()
        name = name.capitalize() if greek[1] == "CAPITAL" else name
        return _LIKE_LATIN.get(name, rf"\ensuremath{{\{name}}}")
    if parts.isascii():
        return text(parts)
    if not base.isalpha() or not base.isascii() or not all(mark in _ACCENTS for mark in marks):
        return f"{{[}}U+{ord(char):04X}]"
    for mark in marks:
        base = f"\\{_ACCENTS[mark]}{{{base}}}"
    return base
