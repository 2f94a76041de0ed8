"""Any text as ASCII that pdflatex sets without a package."""

import re
import unicodedata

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
_MATH |= {"·": r"\cdot", "ς": r"\varsigma"}
_MARKS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_MARKS, "`'^~=u.\"rHvc", strict=True))
# TeX has no name for a Greek letter that looks like a Latin one.
_LIKE_LATIN = {"Alpha": "A", "Beta": "B", "Epsilon": "E", "Zeta": "Z", "Eta": "H", "Iota": "I", "Kappa": "K"}
_LIKE_LATIN |= {"Mu": "M", "Nu": "N", "Omicron": "O", "Rho": "P", "Tau": "T", "Chi": "X", "omicron": "o"}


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
