"""A table for pdflatex that fits the text of a plain article. It is ASCII, and needs only `booktabs`."""

import math
import re
from collections.abc import Sequence

from bench.report.latex_text import text

Rows = Sequence[Sequence[str]]

_LINE = 345.0  # points, in a one-column article at 10pt
_GAP = 3.0  # points on each side of a column
_DIGITS = {"small": 4.7, "footnotesize": 4.3, "scriptsize": 4.0, "tiny": 3.45}  # their widths, by font size
_WIDTHS = ((" .,:-[]()ijlfrst", 0.8), ("0123456789aceogz*/_", 1.0), ("bdhknpquvxy", 1.15), ("MWm%", 2.1))
_LEAST_TEXT = 11  # digits' widths, of a column that wraps
_MOST_LINES = 38  # of one tabular, which cannot run over a page


def table(headings: Sequence[str], sides: Sequence[str], rows: Rows, notes: Sequence[str]) -> str:
    """Long names wrap, a wide table gets a smaller font, and a long one is cut into several."""
    heads = [heading.rsplit(" ", 1) if len(heading) > 6 else [heading] for heading in headings]
    needed = [max(map(_width, [*head, *(row[index] for row in rows)])) for index, head in enumerate(heads)]
    font, digit, widths = _fitted(needed, [side == "left" for side in sides])
    wraps = [width < need for width, need in zip(widths, needed, strict=True)]
    columns = "".join(
        f"p{{{width * digit / _LINE:.3f}\\linewidth}}" if wrap else side[0]
        for side, width, wrap in zip(sides, widths, wraps, strict=True)
    )
    head = " & ".join(_stacked(lines, side) for lines, side in zip(heads, sides, strict=True))
    tabulars = [
        "\n".join(
            [
                rf"\noindent\begin{{tabular}}{{@{{}}{columns}@{{}}}}",
                *(
                    r"\toprule",
                    rf"{head} \\",
                    r"\midrule",
                    *(_row(row, wraps) for row in part),
                    r"\bottomrule",
                ),
                r"\end{tabular}",
            ]
        )
        for part in _pages(rows, widths, wraps)
    ]
    body = "\n\n\\smallskip\n".join([*tabulars, *(rf"\noindent {_wrapping(note, 40)}" for note in notes)])
    return f"\\begingroup\\{font}\\setlength{{\\tabcolsep}}{{{_GAP:g}pt}}\n{body}\\par\n\\endgroup\n"


def _width(cell: str) -> float:
    """In digits' widths, and rather too much than too little."""
    known = sum(next((width for chars, width in _WIDTHS if char in chars), 1.6) for char in cell)
    return known + 8 * text(cell).count("{[}U+")


def _fitted(needed: Sequence[float], is_text: Sequence[bool]) -> tuple[str, float, list[float]]:
    """The largest font in which the columns fit once the widest texts wrap, with its digit and the widths."""
    for font, digit in _DIGITS.items():
        room = (_LINE - 2 * _GAP * (len(needed) - 1)) / digit
        for cap in range(int(max(needed, default=0)) + _LEAST_TEXT, _LEAST_TEXT - 1, -1):
            widths = [min(need, cap) if wraps else need for need, wraps in zip(needed, is_text, strict=True)]
            if sum(widths) <= room and (cap >= min(2 * _LEAST_TEXT, max(needed)) or digit < 4.1):
                return font, digit, widths
    return font, digit, widths


def _stacked(lines: Sequence[str], side: str) -> str:
    stacked = r"\\".join(rf"{text(line)}\strut" for line in lines)
    return rf"\shortstack[{side[0]}]{{{stacked}}}" if len(lines) > 1 else text(lines[0])


def _pages(rows: Rows, widths: Sequence[float], wraps: Sequence[bool]) -> list[Rows]:
    pages: list[list[Sequence[str]]] = [[]]
    height = 0
    for row in rows:
        cells = zip(row, widths, wraps, strict=True)
        lines = max(math.ceil(1.2 * _width(cell) / width) if wrap else 1 for cell, width, wrap in cells)
        if pages[-1] and height + lines > _MOST_LINES:
            pages, height = [*pages, []], 0
        height += lines
        pages[-1].append(row)
    return list(pages)


def _row(row: Sequence[str], wraps: Sequence[bool]) -> str:
    cells = (_wrapping(cell) if wrap else text(cell) for cell, wrap in zip(row, wraps, strict=True))
    return " & ".join(cells) + r" \\"


def _wrapping(plain: str, longest: int = _LEAST_TEXT) -> str:
    """Text that may break at spaces, at punctuation, and within a word that is longer than `longest`."""
    pieces = []
    for piece in re.split(r"(?<=[,:=/_])(?! )|(?<! )(?=\[)", plain):
        if _width(max(piece.split(" "), key=_width)) > longest:
            pieces.append(r"\penalty500{}".join(text(piece[at : at + 2]) for at in range(0, len(piece), 2)))
        else:
            pieces.append(text(piece))
    return r"\rightskip 0pt plus 1fil\relax " + r"\allowbreak{}".join(pieces)
