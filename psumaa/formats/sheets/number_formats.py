"""What a workbook's number means, by its cell's format: a date, a duration, or a number with a unit."""

import re
from datetime import datetime, timedelta
from functools import lru_cache

from psumaa.formats.sheets.sheet import EXCEL_DIGITS, cell_text, clock_text
from psumaa.formats.text.cells import DateCell
from psumaa.formats.text.numbers import with_stored_point

BUILT_IN = {
    number: code
    for code, numbers in {
        "0%": [9, 10, 67, 68],
        "y-m-d": [*range(14, 18), *range(27, 32), 36, *range(50, 55), 57, 58, *range(71, 75), 81],
        "h:mm": [18, 20, 22, 32, 34, 55, 75, 77],
        "h:mm:ss": [19, 21, 33, 35, 45, 47, 56, 76, 78, 80],
        "[h]:mm:ss": [46, 79],
    }.items()
    for number in numbers
}
"""As much of the formats that a workbook names only by number as bears on the meaning."""

_LONGEST_DAYS = 10_000  # a number of days beyond this is a date, from 1927 on
_TOKEN = re.compile(r'"([^"]*)"|\\(.)|\[(?![hms]+\])[^\]]*\]|[_*].|(general|e[-+]|\[\w+\]|.)', re.I | re.S)
_MONEY = re.compile(
    r"[A-Z]{0,2}\$|kr\.?|zł|Kč|Ft|lei|Fr\.?|R|TL|\u0440\u0443\u0431\.?|[円元원]|"
    r"CHF|EUR|USD|GBP|BRL|PLN|[SND][EOK]K"
)
_DIGIT = "\0"


def formatted(value: str, code: str, epoch: datetime) -> str:
    """The text of a stored number. Digits that its format hides are kept."""
    codes, shown = _parsed(code)
    if not re.search("[hmsdy]", codes) or re.search("[0#?]", re.sub(r"s\]?\.0+", "", codes)):
        return _number(value, codes, shown)
    days, timed = float(value), re.search(r"[hs[]", codes)
    if timed and (abs(days) < _LONGEST_DAYS or "[" in codes):
        text = clock_text(days * 86400)
        return text.removesuffix(":00") if ":" in codes and "s" not in codes else text
    try:
        at = epoch + timedelta(seconds=round(days * 86400))
    except OverflowError:
        return "#NUM!"
    return DateCell(at if timed else str(at).removesuffix(" 00:00:00"))


@lru_cache(1 << 10)
def _parsed(code: str) -> tuple[str, str]:
    """The codes of a format's first section, and the text that it shows, with _DIGIT for each digit."""
    codes = shown = ""
    for quoted, escaped, token in _TOKEN.findall(code):
        if token == ";":
            break
        token = "#" if token.lower() in ("general", "@") else token
        codes += token.lower()
        shown += _DIGIT if token in ("0", "#", "?") else quoted + escaped + token.strip(".,")
    return codes, shown


def _number(value: str, codes: str, shown: str) -> str:
    factor = 100 ** codes.count("%") / 1000 ** len("".join(re.findall(r"(?<=[0#]),+(?![0#?,])", codes)))
    before, after = shown.partition(_DIGIT)[0], shown.rpartition(_DIGIT)[2]
    words = (before + after).strip()
    if _DIGIT not in shown or not re.search(r"[\w%]", _MONEY.sub("", words, 1)):
        before, after, factor = "", "", 1  # neither a unit nor a part of a name
    # Excel works to 15 digits, and shows 0.1 + 0.2 as 0.3.
    exact = value.isdigit() and factor == 1
    text = value if exact else cell_text(float(f"{float(value) * factor:.{EXCEL_DIGITS}g}"))
    if text.isdigit() and _DIGIT in shown and not re.search("[./e]", codes):  # as in 007, 12-345 and 08:30
        digits, text = text.zfill(codes.count("0")), ""
        for between in reversed(shown.split(_DIGIT)[1:-1]):
            digits, text = digits[:-1], between.strip() + digits[-1:] + text
        text = digits + text
    return f"{before}{with_stored_point(text)}{after}".strip() if before or after else text
