"""What the words of a header suggest beyond its field: whether it matters, its unit, and what it counts."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from psumaa.errors import InputError
from psumaa.formats.tables.names import COST_WORDS, NOTE, SETUP_WORDS, words
from psumaa.formats.text.amounts import UNIT_OF
from psumaa.formats.text.numbers import Place, is_number

MACHINE = (
    r"^((assigned )?(machine|line|work ?cent(er|re)|work ?station|resource|press|equipment|maquina|linha"
    r"|recurso|centro de trabalho|equipamento|maschine|linie|anlage|arbeitsplatz|linea|ligne|macchina)s?"
    r"( (id|no|name|number|code))?|production line|linha de producao|extruder|extrusora|injetora|oven|forno"
    r"|mixer|printer|lathe|torno|cell)$"
)
MACHINE_CHOICE = (
    r"\b(eligible|allowed|alternat\w+|compatible|possible) (machine|line|resource)"
    r"|\b(maquina|linha)s? (elegive|permitida|alternativa|possive)|\beligibility\b"
)
OPERATION = r"^(operation|oper|op|step|operacao|etapa|vorgang|arbeitsgang)( (id|no|nr|number|seq))?$"
ORDER = r"^((work|sales|production|shop) )?(order|ordem|pedido|auftrag|wo|batch|lote?)( (id|no|nr|number))?$"
ITEM = (  # which line of an order, or which product, a row is
    r"^(order )?(line|linha|item|pos|position|product|produto|sku|part|material|article|artigo|tool"
    rf"|mou?ld|molde|die)( (id|no|number|code))?$|{OPERATION}"
)
QUANTITY = (  # as in `Run qty`, but not `Qty done`
    r"^(?!.*(done|made|produ[cz]|shipped|deliver|scrap|stock|estoque|entreg|\b(min|max|per|por)))"
    r".*\b(qty|qtde?|quantity|quantidade)\b"
)
PRIORITY = r"^((order|job) )?(prio|priority|prioridade?|prioritat|urgency|urgent|rush)$"
WEIGHTY = (
    r"\b(priorit|prioridade|urgen|rush|weight|peso|due|prazo|late|early|tard|atraso|status|situacao|remain"
    rf"|saldo|done|produced|produzid|efficien|eficien|oee|famil|durat|duracao)|{COST_WORDS}"
)
HARMLESS = (
    r"\b(no|nr|number|numero|id|code|codigo|cod|sku|item|part|product|produto|customer|cliente|order|pedido|po"
    r"|batch|lot|lote|qty|qtde?|quantity|quantidade|units|pcs|kg|lbs?|tons?|mm|cm|gsm|width|largura|length"
    r"|size|week|semana|year|zip|phone|notes?\d*|line|linha|seq|sequence|pallets?)\b"
)
PER = re.compile(r"/|(?<![^\W_])(?i:per|por|pro|par|je)(?![^\W_])|(?<=[a-z])Per(?=[A-Z])")

POUND = 0.45359237

_TIMELY = r"\b(date|data|time|tempo|hour|hora|hrs|min|start|inicio|rate|qty|quant)"
_GERMAN = re.compile(r"((?:dauer|zeit|pro|je|/)\W*(?:in )?)(?:(std)|tag)\b", re.IGNORECASE)
_SHORT_RATE = re.compile(r"(?<![a-z])([bcfikmpstu])p([mh])\b", re.IGNORECASE)  # bottles, feet and so on
_CLOCK_FORM = re.compile(r"\b(?:h|hh|hrs|hours)([:.,]?)m(?:m|ins?|inutes)\b|\bm(?:m|in)?([:.,])s(?:s|ec)?\b")
_ODD_UNIT = re.compile(
    r"(?<=[\W_])(?:shifts?|turnos?|schicht|fortnight|months?|mes|meses|monat|year|ano|ms|cmin|hundredths"
    rf"|(?!1 ?[a-z])\d(?:[\d.,/]*\d)? ?(?:{'|'.join(UNIT_OF)})|(?:h|min) ?[x*] ?10+)\b"
)
_MONEY = re.compile(r"(?:\b(?:k|r|us))?[$€£]|\bk?(?:eur|usd|gbp|brl|chf)\b|\bcents\b|\b1?000s?\b")
_CURRENCIES = {"eur": "€", "usd": "$", "us$": "$", "gbp": "£", "brl": "r$"}
_MEASURES: dict[str | None, dict[str, float]] = {
    "mass": {"g gram": 1e-3, "kg kilo kilogram": 1, "t to mt ton tonne tonelada tonnen": 1e3, "lb": POUND},
    "length": {"mm": 1e-3, "cm": 0.01, "m lm metre meter metro": 1, "km": 1e3, "ft feet": 0.3048},
    "area": {"m2 sqm": 1},
    "volume": {"ml": 1e-3, "l ltr litre liter litro": 1, "hl": 100, "m3": 1e3},
    "pieces": {"pc pce piece peca pieza pz st stk stuck ea each un unid part item bottle can": 1},
    "cases": {"case cs box boxes carton ctn caixa cx": 1},
    **{pack: {pack: 1} for pack in ("pallet", "roll", "drum", "bag", "sheet", "coil", "gallon")},
    None: {"unit unidade cycle shot stroke ciclo golpe": 1, "dozen doz duzia": 12, "k 000 thousand mil": 1e3},
}
_MEASURE_OF = {
    word + plural: (kind, size)
    for kind, sizes in _MEASURES.items()
    for listed, size in sizes.items()
    for word in listed.split()
    for plural in ("", "s" * (len(word) > 1))
}


class Measure(NamedTuple):
    """What a quantity or a pace counts. `100 t` is a mass, with the size 1000 and the multiple 100."""

    kind: str | None = None
    size: float = 1
    multiple: float = 1


@lru_cache(maxsize=1 << 13)
def says(header: str, pattern: str) -> bool:
    """Whether the pattern is in the header's words and signs, with or without what is in brackets."""
    texts = [*words(header), *re.findall("[$€£%]", header[:200])], words(NOTE.sub(" ", header[:200]))
    return any(re.search(pattern, " ".join(text)) for text in texts)


def importance(header: str) -> int:
    """From 0 to 3, how likely an unknown column is to bear on the plan."""
    return max(rank * says(header, signs) for rank, signs in enumerate((_TIMELY, WEIGHTY, SETUP_WORDS), 1))


def ratio(header: str) -> tuple[list[str], list[str]]:
    """The words before a `per` or a slash, and those after it."""
    text = _GERMAN.sub(lambda match: match[1] + (" h" if match[2] else " d"), header[:200])
    if short := _SHORT_RATE.search(text):
        counted = {"f": "ft", "t": "t"}.get(short[1].lower(), "units")
        text = text.replace(short[0], f"{counted}/{'h' if short[2] in 'hH' else 'min'}")
    top, *rest = PER.split(text)
    return words(top), words(" ".join(rest))


def time_unit(header: str) -> str | None:
    """The unit in a header such as `Duration (min)`, `Hours needed` or `cost per hour`."""
    top, bottom = ratio(header)
    found, noted = top + bottom, words(" ".join(NOTE.findall(header[:200])))
    if len(found) > 1 and found[-1] in UNIT_OF:
        return UNIT_OF[found[-1]]
    spelled = [word for word in found if len(word) > 3 or word in ("hrs", *noted) or bottom]
    units = (UNIT_OF[word] for word in spelled if word in UNIT_OF and word != "second")
    return "min" if noted == ["m"] else next(units, None)


def odd_unit(header: str) -> str | None:
    """A unit of time that cannot be converted, or a multiple of one."""
    return next(iter(_ODD_UNIT.findall(header[:200].lower())), None)


def is_per_time(header: str) -> bool:
    """As in `penalty per day` and `$/h`."""
    return not UNIT_OF.keys().isdisjoint(ratio(header)[1])


def has_clock_form(header: str) -> bool:
    return _CLOCK_FORM.search(header[:200].lower()) is not None


def as_clock(cells: Sequence[str], header: str, place: Place) -> list[str]:
    """The cells, written as h:mm:ss if the header gives them a form such as h.mm, hhmm or m:ss."""
    cells, form = list(cells), _CLOCK_FORM.search(header[:200].lower())
    if not form:
        return cells
    marks = {":": ":", "": ":?"}.get(form[form.lastindex or 0], "[:.,]")
    for row, cell in enumerate(cells):
        digits = cell.zfill(4) if marks == ":?" else cell
        if parts := re.fullmatch(rf"(\d{{1,6}}?)(?:{marks}([0-5]\d?(?:\.\d+)?))?", digits, re.ASCII):
            large, small = int(parts[1]), (parts[2] or "").ljust(2, "0")  # 1.30 is saved as 1.3
            cells[row] = f"{large // 60}:{large % 60:02}:{small}" if form[2] else f"{large}:{small}:00"
        elif is_number(cell):
            raise InputError(f"{place(row)}: {cell} does not have the form that its header names; correct it")
    return cells


def pace_field(header: str) -> str | None:
    """`rate` for a header such as `pcs/h`, and `unit_time` for one such as `min per piece`."""
    top, bottom = ratio(header)
    timed = any(word in UNIT_OF or word in ("time", "tempo", "duration", "duracao") for word in top)
    if not top or not bottom:
        return "unit_time" if timed and (top[0] == "unit" or "unitario" in top) else None
    if bottom[0] in UNIT_OF:
        return "rate" if top[-1] in _MEASURE_OF else None
    return "unit_time" if timed and measure(bottom[:1]) else None


def counted(text: str, field: str | None) -> list[str]:
    """The words of a header or a unit that may say what a rate, a time a piece or a quantity counts."""
    top, bottom = ratio(text)
    return [word for word in (bottom if field == "unit_time" else top) if word not in UNIT_OF]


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


def kind_counted(text: str, field: str | None = None) -> str | None:
    return (measure(counted(text, field)) or Measure()).kind


def names_unit(header: str) -> bool:
    return bool(time_unit(header) or has_clock_form(header) or measure(words(header)))


def money(text: str) -> str:
    """The currency that a cost names, with any multiple of it."""
    return " ".join(_CURRENCIES.get(sign, sign) for sign in _MONEY.findall(text.lower()))
