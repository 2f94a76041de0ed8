"""What the words of a header suggest beyond its field: its unit, what it counts, and whether it matters."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from psumaa.errors import InputError
from psumaa.formats.tables.names import COST_WORDS, JOB_NAMES, NOTE, SETUP_WORDS, name_key, words
from psumaa.formats.text.amounts import UNIT_OF
from psumaa.formats.text.numbers import Place, is_number

MACHINE = (
    r"^((assigned )?(machine|line|work ?cent(er|re)|work ?station|resource|press|equipment|maquina|linha"
    r"|recurso|centro de trabalho|equipamento|maschine|linie|anlage|arbeitsplatz|linea|ligne|macchina)s?"
    r"( (id|no|name|number|code))?|production line|linha de producao|extruder|extrusora|injetora|oven|forno"
    r"|mixer|printer|lathe|torno|cell)$"
)
OPERATION = r"^(operation|op|step|operacao|etapa|vorgang|arbeitsgang)( (id|no|number|seq))?$"
ITEM = (
    r"^(order )?(line|linha|item|pos|position|product|produto|sku|part|material|article|artigo|tool"
    rf"|mou?ld|molde|die)( (id|no|number|code))?$|{OPERATION}"
)
"""Which line of an order, or which product, a row is."""
QUANTITY = (
    r"^(?!.*(done|made|produ[cz]|shipped|deliver|scrap|stock|estoque|entreg|\b(min|max|per|por)))"
    r".*\b(qty|qtde?|quantity|quantidade)\b"
)
"""As in `Run qty` and `Quantity (kg)`, but not `Qty done`."""
CYCLE = r"\b(cycle|shot|stroke|ciclo|golpe|zyklus|takt)"
UNIT_COLUMN = r"^(\w+ )?(units?|uo?m|u m|unid|unidade?|einheit|me|unite|un|unit of measure)$|^$"

_WEIGHTY = (
    r"\b(priorit|prioridade|urgen|rush|weight|peso|due|prazo|late|early|tard|atraso|status|situacao|remain"
    rf"|saldo|done|produced|produzid|efficien|eficien|oee|famil|durat|duracao)|{COST_WORDS}"
)
_TIMELY = r"\b(date|data|time|tempo|hour|hora|hrs|min|start|inicio|rate|qty|quant)"
HARMLESS = (
    r"\b(no|nr|number|numero|id|code|codigo|cod|sku|item|part|product|produto|customer|cliente|order|pedido|po"
    r"|batch|lot|lote|qty|qtde?|quantity|quantidade|units|pcs|kg|lbs?|tons?|mm|cm|gsm|width|largura|length"
    r"|size|week|semana|year|zip|phone|notes?\d*|line|linha|seq|sequence|pallets?)\b"
)
_PER = re.compile(r"/|(?<![^\W_])(?i:per|por|pro|par|je)(?![^\W_])|(?<=[a-z])Per(?=[A-Z])")
_GERMAN = re.compile(r"((?:dauer|zeit|pro|je|/)\W*(?:in )?)(?:(std)|tag)\b", re.IGNORECASE)
_SHORT_RATE = re.compile(r"\b([bcfikmpstu])p([mh])\b", re.IGNORECASE)  # bottles, feet and so on
_CLOCK_FORM = re.compile(
    r"\bh(?:h?|rs|ours)(?:([:.,])m(?:m|ins?|inutes)|mm)\b|\bm(?:m|ins?)?([:.,])s(?:s|ecs?)?\b"
)
_ODD_UNITS = r"shifts?|turnos?|schicht|fortnight|months?|mes|meses|monat|year|ano|ms|cmin|hundredths"
_MEASURES = {
    ("mass", 1e-3): "g gram gramm",
    ("mass", 1): "kg kilo kilogram",
    ("mass", 1e3): "t to mt ton tonne tonelada tonnen",
    ("mass", 0.45359237): "lb pound",
    ("length", 1e-3): "mm",
    ("length", 1e-2): "cm",
    ("length", 1): "m lm metre meter metro",
    ("length", 1e3): "km",
    ("length", 0.3048): "ft feet foot",
    ("length", 0.9144): "yd yard",
    ("area", 1): "m2 sqm",
    ("volume", 1e-3): "ml",
    ("volume", 1): "l ltr litre liter litro",
    ("volume", 100): "hl",
    ("volume", 1e3): "m3",
    ("pieces", 1): "pc pce piece peca pieza pz st stk stuck ea each un unid part item bottle can",
    ("cases", 1): "case cs box boxes carton ctn caixa cx",
    ("batches", 1): "batch batches lot lote",
    **{(pack + "s", 1): pack for pack in ("pallet", "roll", "drum", "bag", "sheet", "coil", "gallon")},
    (None, 1): "unit unidade cycle shot stroke ciclo golpe",
    (None, 12): "dozen doz dz duzia",
    (None, 1e3): "k 000 thousand mil milheiro tsd",
}
_MEASURE_OF = {
    word + plural: measure
    for measure, listed in _MEASURES.items()
    for word in listed.split()
    for plural in ("", "s" * (len(word) > 1))
}


class Measure(NamedTuple):
    """What a quantity or a pace counts. `100 t` is of the kind mass, with the size 1000 and the multiple 100."""  # noqa: E501

    kind: str | None = None
    size: float = 1
    multiple: float = 1


@lru_cache(maxsize=1 << 13)
def says(header: str, pattern: str) -> bool:
    """Whether the pattern is in the header's words and signs, with or without what is in brackets."""
    signs = re.findall("[$€£%]", header[:200])
    texts = [*words(header), *signs], words(NOTE.sub(" ", header[:200]))
    return any(re.search(pattern, " ".join(text)) for text in texts)


def importance(header: str) -> int:
    """From 0 to 3, how likely an unknown column is to bear on the plan."""
    ranked = zip((3, 2, 1), (SETUP_WORDS, _WEIGHTY, _TIMELY), strict=True)
    return next((rank for rank, pattern in ranked if says(header, pattern)), 0)


def may_be_cost(header: str) -> bool:
    """Whether a column of numbers could be a cost under a name that we do not know."""
    if says(header, r"\b(price|preco|date|data|due|prazo)\b") or name_key(header) in JOB_NAMES:
        return name_key(header) in ("weight", "peso")
    return importance(header) == 2 or not (says(header, HARMLESS) or time_unit(header))


def ratio_parts(header: str) -> list[list[str]]:
    """The words before and after each `per`."""
    text = _GERMAN.sub(lambda match: match[1] + (" h" if match[2] else " d"), header[:200])
    if short := _SHORT_RATE.search(text):
        counted = {"f": "ft", "t": "t"}.get(short[1].lower(), "units")
        text = text.replace(short[0], f"{counted}/{'h' if short[2] in 'hH' else 'min'}")
    return [words(part) for part in _PER.split(text)]


def time_unit(header: str) -> str | None:
    """The unit in a header such as `Duration (min)`, `Hours needed` or `cost per hour`."""
    parts = ratio_parts(header)
    found = [word for part in parts for word in part]
    if len(found) > 1 and found[-1] in UNIT_OF:
        return UNIT_OF[found[-1]]
    noted = [word for note in re.findall(r"[(\[]([^()\[\]]*)", header[:200]) for word in words(note)]
    if noted == ["m"]:
        return "min"
    spelled = [word for word in found if len(word) > 3 or word in ("hrs", *noted) or len(parts) > 1]
    return next((UNIT_OF[word] for word in spelled if word in UNIT_OF and word != "second"), None)


def clock_form(header: str) -> tuple[str, str] | None:
    """The larger unit and the mark in a header that says h:mm, h.mm, hhmm or m:ss."""
    form = _CLOCK_FORM.search(header[:200].lower())
    return form and (("h", form[1] or "") if form[2] is None else ("min", form[2]))


def as_clock(cells: Sequence[str], header: str, place: Place) -> list[str]:
    """The cells, written as h:mm:ss if the header gives them a form such as h.mm or m:ss."""
    cells = list(cells)
    if form := clock_form(header):
        unit, mark = form
        shape = rf"(\d{{1,6}})(?:{':' if mark == ':' else '[:.,]'}([0-5]\d?(?:\.\d+)?))?"
        for row, cell in enumerate(cells):
            if parts := re.fullmatch(
                shape if mark else r"(\d{1,4}):?([0-5]\d)", cell if mark else cell.zfill(3), re.ASCII
            ):
                large, small = int(parts[1]), (parts[2] or "").ljust(2, "0")  # 1.30 is saved as 1.3
                cells[row] = (
                    f"{large}:{small}:00" if unit == "h" else f"{large // 60}:{large % 60:02}:{small}"
                )
            elif is_number(cell):
                raise InputError(
                    f"{place(row)}: {cell} does not have the form that its header names; correct one of them"
                )
    return cells


def odd_unit(header: str) -> str | None:
    """A unit of time that cannot be converted, or a multiple of one."""
    multiple = (
        rf"(?!1 ?[a-z])\d(?:[\d.,/]*\d)? ?(?:{'|'.join(UNIT_OF)})|(?:h|min) ?[x*/] ?10+(?= ?(?:[)\]]|$))"
    )
    odd = re.search(rf"(?<=[\W_])(?:{_ODD_UNITS}|{multiple})\b", header[:200].lower())
    return odd and odd[0]


def is_per_time(header: str) -> bool:
    """As in `penalty per day` and `$/h`."""
    return any(part[0] in UNIT_OF for part in ratio_parts(header)[1:] if part)


def is_per_piece(header: str) -> bool:
    """As in `cost per unit per day`, but not `cost per unit of time`."""
    return any(
        part[0] in _MEASURE_OF
        and not {"time", "tempo", *UNIT_OF} & set(part[1:2])
        and (is_per_time(header) or part[0] not in ("unit", "unidade"))
        for part in ratio_parts(header)[1:]
        if part
    )


def pace_field(header: str) -> str | None:
    """`rate` for a header such as `pcs/h`, and `unit_time` for one such as `min per piece`."""
    top, bottom, *_ = *ratio_parts(header), []
    timed = any(word in UNIT_OF or word in ("time", "tempo", "duration", "duracao") for word in top)
    if not top or not bottom:
        return "unit_time" if timed and (top[0] == "unit" or "unitario" in top) else None
    if bottom[0] in UNIT_OF:
        return "rate" if top[-1] in _MEASURE_OF else None
    return "unit_time" if timed and (bottom[0] in _MEASURE_OF or bottom[0].isdigit()) else None


def counted_words(pace: str, field: str) -> list[str]:
    """The words of a rate or a time a piece that may say what it counts."""
    top, bottom, *_ = *ratio_parts(pace), []
    return [word for word in (top if field == "rate" else bottom) if word not in UNIT_OF]


def is_named_for(quantity: str, pace: str, field: str) -> bool:
    """Whether a column is named for what a pace goes by, as `Batches` is for `Time per batch`."""
    found = counted_words(pace, field) if len(ratio_parts(pace)) == 2 else []
    counted = "".join(found[-1:] if field == "rate" else found[:1])
    return bool(counted) and " ".join(words(quantity)) in (counted, f"{counted}s", f"{counted}es")


def names_unit(header: str) -> bool:
    return bool(time_unit(header) or clock_form(header) or measure(words(header)))


def measure(found: list[str]) -> Measure | None:
    """What these words count, as in `kg`, `1000 pcs` or `000s`. None if they name nothing."""
    text = re.sub(r"(?<=\d) (?=000)|\bx(?=\d)|(?<=\d00)s\b|\bto (?=\w)", "", " ".join(found))
    named = [
        _MEASURE_OF.get(word) or (None, int(word[:9]))
        for word in re.sub(r"(?<=\d)(?=[a-z])", " ", text).split()
        if word in _MEASURE_OF or (word.isdecimal() and int(word[:9]) >= 10)
    ]
    kind, size = next((each for each in reversed(named) if each[0]), (None, 1))
    return Measure(kind, size, math.prod(size for kind, size in named if not kind)) if named else None


def money(header: str) -> str:
    """The currency that the header of a cost names, with any multiple or share of it."""
    signs = {"eur": "€", "usd": "$", "us$": "$", "gbp": "£", "brl": "r$"}
    found = re.findall(
        r"(?:\b(?:k|r|us))?[$€£%]|\bk?(?:eur|usd|gbp|brl|chf)\b|\bcents\b|\b1?000s?\b", header.lower()
    )
    return " ".join(signs.get(sign, sign) for sign in found)
