"""Turn a file into text, however it was saved."""

import codecs
import os
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from psumaa.errors import InputError, InputWarning

FilePath = str | os.PathLike[str]

MAX_FILE_BYTES = 250_000_000  # also what a workbook may unpack to
MAX_LINE_LENGTH = 1_000_000
ZIP_SIGNATURE = b"PK\x03\x04"

_OLD_OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"
_HEAD_BYTES = 1 << 16
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


class NotAnInstance(InputError):
    """A file that is something else, as against a faulty instance. Reading a folder skips it."""


def warn(message: str) -> None:
    """Tell the user what was assumed or ignored."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(
        "psumaa."
    ):  # blame the caller's line
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


def quoted(text: str) -> str:
    """A piece of the input, fit for a one-line message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def argument(*parts: str) -> str:
    """A flag's value, or its `KEY=VALUE`, as it would be typed in a shell."""
    text = "=".join(" ".join(part.split()) for part in parts)
    if len(parts) > 1 and re.fullmatch(r"[\w=.-]+", text):
        return text
    return (
        f'"{text}"'
        if "'" in text and not re.search(r'["$`\\!]', text)
        else "'" + text.replace("'", "'\\''") + "'"
    )


def known_suffix(path: FilePath, suffixes: Sequence[str]) -> str:
    """The suffix of a file to be written, which sets its form."""
    suffix = Path(path).suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"{path}: cannot tell which form to write; end the name in {', '.join(suffixes)}")
    return suffix


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """A text file's content, with every line end made a line feed."""
    return decode(read_bytes(path, encoding), str(path), encoding)


def read_bytes(path: FilePath, encoding: str | None = None) -> bytes:
    """The content of a text file or workbook. Others, and those too large, are refused unread."""
    too_large = InputError(
        f"{path}: the file is larger than the limit of {MAX_FILE_BYTES // 10**6} MB; "
        "give setups by family, or fewer jobs"
    )
    try:
        with Path(path).open("rb") as file:
            if os.fstat(file.fileno()).st_size > MAX_FILE_BYTES:
                raise too_large
            data = bytearray(file.read(_HEAD_BYTES))
            if not data.startswith(ZIP_SIGNATURE):
                _refuse_binary(bytes(data), str(path), encoding)
            while chunk := file.read(_HEAD_BYTES):  # a pipe has no size to ask for
                data += chunk
                if len(data) > MAX_FILE_BYTES:
                    raise too_large
    except OSError as error:
        raise InputError(f"{path}: cannot read ({error.strerror or error}); check the path") from None
    return bytes(data)


def decode(data: bytes, name: str, encoding: str | None = None, *, quiet: bool = False) -> str:
    """Decode by the byte-order mark, else by `encoding`, else as UTF-8, else as Windows-1252.

    The last is a guess, and is warned of unless `quiet`.
    """
    known = _known_encoding(data, encoding)
    for candidate in [known] if known else ["utf-8", "cp1252"]:
        try:
            text = data.decode(candidate)
            break
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
    else:
        raise InputError(
            f"{name}, line {line}: this is not {known or 'UTF-8 or Windows-1252'} text; "
            "save the file as UTF-8, or name its code page with --encoding"
        )
    text = _checked_text(text, name).replace("\ufeff", "")
    if not known and candidate == "cp1252" and not quiet:
        warn(f"{name}: not UTF-8, so read as Windows-1252; if letters look wrong, give --encoding")
    for line_end in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029"):
        text = text.replace(line_end, "\n")
    return text


def lines(text: str, name: str) -> Iterator[str]:
    """Each line with its line feed, one at a time, so that a large text is never copied whole."""
    for match in re.finditer(r".*\n|.+", text):
        line = match[0]
        if len(line) > MAX_LINE_LENGTH:
            number = text.count("\n", 0, match.start()) + 1
            raise InputError(
                f"{name}, line {number}: longer than the limit of {MAX_LINE_LENGTH:,} characters; "
                "put each row on its own line"
            )
        yield line


def filled_lines(text: str, name: str) -> Iterator[tuple[int, str]]:
    """The number and trimmed text of each line that is neither blank nor a # comment."""
    for number, line in enumerate(lines(text, name), 1):
        trimmed = line.strip()
        if trimmed and not trimmed.startswith("#"):
            yield number, trimmed


def _known_encoding(data: bytes, given: str | None) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    if given:
        try:
            "a".encode(given).decode(given, "ignore")
        except (LookupError, ValueError):
            raise InputError(f"there is no encoding {given!r}; give one such as cp1250 or utf-8") from None
        return given
    head = data[:1024]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4:  # the high bytes of digits and Latin letters
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _refuse_binary(head: bytes, name: str, encoding: str | None) -> None:
    if head.startswith(_OLD_OFFICE_SIGNATURE):
        raise InputError(f"{name}: an old .xls workbook, or one with a password; save it as plain .xlsx")
    _checked_text(head.decode(_known_encoding(head, encoding) or "latin-1", "ignore"), name)


def _checked_text(text: str, name: str) -> str:
    text = text.rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{name}, line {line}: this is binary data, not text; give a .dat, CSV, xlsx or JSON file"
        )
    return text
