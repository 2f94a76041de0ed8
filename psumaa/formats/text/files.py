"""Turn a file into text, however it was saved."""

import codecs
import logging
import os
import re
import sys
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from psumaa.errors import InputError, InputWarning

FilePath = str | os.PathLike[str]

MAX_FILE_BYTES = 250_000_000  # also what a workbook may unpack to
MAX_LINE_LENGTH = 1_000_000
ZIP_SIGNATURE = b"PK\x03\x04"

_SAVE_AS = "save the table as .xlsx or CSV"
_OTHER_FORMATS = {  # by how their files begin
    rb"\xd0\xcf\x11\xe0": ("an old .xls workbook, or one with a password", "save it as plain .xlsx"),
    rb"PK.{28}mimetype": ("an OpenDocument file", _SAVE_AS),
    rb"%PDF-": ("a PDF document", _SAVE_AS),
    rb"(\xef\xbb\xbf)?\s*<(?i:\?xml|!doctype|html|table)": ("XML or HTML", _SAVE_AS),
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a": ("a compressed file", "unpack it"),
}
_PROGRESS_SECONDS = 2.5
_HEAD_BYTES = 1 << 16
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = [chr(code) for code in (*range(9), *range(14, 32))]


class NotAnInstance(InputError):
    """A file that is something else, as against a faulty instance. Reading a folder skips it."""


def warn(message: str) -> None:
    """Tell the user what was assumed or ignored."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("psumaa."):
        frame, level = frame.f_back, level + 1  # to blame the caller's line
    warnings.warn(message, InputWarning, stacklevel=level)


@contextmanager
def progress(step: str) -> Iterator[None]:
    """Say every few seconds that a step, such as `reading FILE`, goes on. A quick one shows nothing."""
    done, started = threading.Event(), time.monotonic()
    step = step.encode(errors="backslashreplace").decode()  # a file's name need not be Unicode

    def tell() -> None:
        while not done.wait(_PROGRESS_SECONDS):
            logging.getLogger("psumaa").warning("still %s, after %.0f s", step, time.monotonic() - started)

    thread = threading.Thread(target=tell, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def quoted(text: str) -> str:
    """A piece of the input, fit for a one-line message."""
    return repr((text if len(text) <= 40 else text[:37] + "...").replace("\0", "."))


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
    try:
        with Path(path).open("rb") as file:
            size, chunks = os.fstat(file.fileno()).st_size, [file.read(_HEAD_BYTES)]
            if size <= MAX_FILE_BYTES:
                _refuse_other_formats(chunks[0], str(path), encoding)
            while size <= MAX_FILE_BYTES and (chunk := file.read(1 << 22)):  # a pipe has no size to ask for
                chunks.append(chunk)
                size = max(size, sum(map(len, chunks)))
    except OSError as error:
        raise InputError(f"{path}: cannot read ({error.strerror or error}); check the path") from None
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{path}: the file is larger than the limit of {MAX_FILE_BYTES // 10**6} MB; "
            "give setups by family, or fewer jobs"
        )
    return b"".join(chunks)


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
        text = text.replace(line_end, "\n") if line_end[0] in text else text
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


def _refuse_other_formats(head: bytes, name: str, encoding: str | None) -> None:
    for signature, (what, fix) in _OTHER_FORMATS.items():
        if re.match(signature, head, re.DOTALL):
            raise NotAnInstance(f"{name}: this is {what}, a format that psumaa does not read; {fix}")
    if not head.startswith(ZIP_SIGNATURE):
        _checked_text(head.decode(_known_encoding(head, encoding) or "latin-1", "ignore"), name)


def _checked_text(text: str, name: str) -> str:
    text = text.rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    if found := [text.index(control) for control in _CONTROL if control in text]:
        line = text.count("\n", 0, min(found)) + 1
        raise InputError(
            f"{name}, line {line}: this is binary data, a format that psumaa does not read; {_SAVE_AS}, "
            "without control characters"
        )
    return text
