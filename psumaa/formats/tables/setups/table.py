"""What both forms of setup table share: labels with a meaning of their own, and words of direction."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from psumaa.errors import InputError
from psumaa.formats.sheets.sheet import Sheet
from psumaa.formats.tables import hints
from psumaa.formats.tables.job_table import Jobs
from psumaa.formats.tables.names import SURE_NAMES, name_key, words
from psumaa.formats.text.amounts import UNIT_OF, Amounts
from psumaa.formats.text.cells import folded
from psumaa.formats.text.numbers import DASHES, Floats
from psumaa.limits import MAX_JOBS

BLANKS = DASHES | {""}  # stand for 0 from a label to itself
FROM, TO = "from", "to"

_ANY = {"any", "any other", "other", "others", "all others", "default", "else", "qualquer", "qualquer outro"}
_ANY |= {"qualquer outra", "outro", "outra", "outros", "outras", "demais"}
_FIRST = {"start", "initial", "first", "first job", "begin", "idle", "none", "initial state", "start up"}
_FIRST |= {"startup", "inicio", "inicial", "primeiro", "primeira", "estado inicial", "partida", "nenhum"}
_DIRECTION_WORDS = {
    FROM: "from previous prev before predecessor preceding prior current last old outgoing origin source de "
    "anterior antes atual origem antecessor antecessora predecessora precedente sai saindo",
    TO: "to next after successor following succeeding subsequent new incoming destination target para "
    "seguinte proximo proxima posterior depois destino sucessor sucessora novo nova entra entrando",
}
_DIRECTIONS = {word: end for end, listed in _DIRECTION_WORDS.items() for word in listed.split()}
_AXES = dict.fromkeys(["row", "rows", "linha", "linhas", "down", "vertical"], "rows")
_AXES |= dict.fromkeys(
    ["column", "columns", "col", "cols", "coluna", "colunas", "across", "horizontal"], "columns"
)

Labels = list[tuple[str, str]]
"""Each label, and where it first stands."""


@dataclass(frozen=True)
class SetupTable:
    """`grid` lays out the amounts' values, in any unit, by origin and target. A pair that it lacks is NaN."""

    source: str
    origins: Labels
    targets: Labels
    amounts: Amounts
    grid: Callable[[Floats], Floats]
    place: Callable[[int, int], str]
    captions: list[str]


def known_labels(jobs: Jobs) -> set[str]:
    return set(map(folded, {*jobs.labels, *(jobs.families or ())}))


def is_any(label: str) -> bool:
    """Whether the label stands for any other."""
    return label == "*" or " ".join(words(label)) in _ANY


def is_first(label: str) -> bool:
    """Whether the label stands for the start of the plan."""
    return " ".join(words(label)) in _FIRST or is_first_column(label)


def is_first_column(label: str) -> bool:
    return SURE_NAMES.get(name_key(label), "").startswith("initial_setup")


def directions(text: str) -> list[str]:
    """FROM and TO as a caption names them, in order, but not the `to` of `time to change`."""
    found = words(text)
    ends = [_DIRECTIONS.get(word) for word in found]
    paired = {"from", "to"} <= set(found)
    named = [
        end
        for at, (word, end) in enumerate(zip(found, ends, strict=True))
        if end
        and (
            word not in ("de", "to", "para")
            or paired
            or at in (0, len(found) - 1)
            or ends[at + 1]
            or FROM in ends[:1]
        )
        and not (word == "de" and found[at + 1 : at + 2] in (["destino"], ["origem"]))
    ]
    return list(dict.fromkeys(named))


def rows_by_axis(text: str) -> str | None:
    """What the rows are, if a caption says so by arrows or in words, as in `from (column) to (row)`."""
    ends = directions(text)
    arrows = re.sub("[\u2193\u2b07\u25bc]", " rows ", text)
    if arrows != text or len(ends) == 1:  # an arrow alone between two words only says `to`
        arrows = re.sub("[\u2192\u27a1\u25ba]|->", " columns ", arrows)
    found = words(arrows)
    axes = list(dict.fromkeys(_AXES[word] for word in found if word in _AXES))
    if not axes or not ends:
        return None
    end = ends[0]
    if len(axes) < len(ends):  # the axis goes with the direction before it, or else the one after
        before = directions(" ".join(found[: next(at for at, word in enumerate(found) if word in _AXES)]))
        end = before[-1] if before else end
    return end if axes[0] == "rows" else opposite(end)


def opposite(end: str) -> str:
    return TO if end == FROM else FROM


def caption_unit(sheet: Sheet, header_number: int, captions: Iterable[str]) -> str | None:
    """The unit in the header, or else in a title above it or in the sheet's name."""
    for unit in filter(None, map(hints.time_unit, captions)):
        return unit
    titles = [cell for number, cells in sheet.head() if number < header_number for cell in cells]
    for title in (*reversed(titles), sheet.title):
        text = " ".join(words(re.sub(r"[(\[]", " in ", title[:200])))
        said = re.findall(r"\b(?:in|em) (\w+)|[a-z] (\w{3,})$", text)  # but not `24 hours` or `second shift`
        units = {UNIT_OF.get(word) for pair in said for word in pair} & {"s", "min", "h"}
        if len(units) == 1:
            return units.pop()
    return None


def refuse_many(origins: int, targets: int, sheet: Sheet) -> None:
    if max(origins, targets) > MAX_JOBS + 2:
        raise InputError(f"{sheet.source}: there are more than {MAX_JOBS:,} labels; keep only those in use")
