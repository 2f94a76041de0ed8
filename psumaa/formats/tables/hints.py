"""What the words of a header suggest, beyond the field that it names."""

import re

from psumaa.formats.tables.names import JOB_NAMES, NOTE, name_key, words
from psumaa.formats.text.amounts import UNIT_OF

_CONSTRAINTS = {
    "release_date": r"^r ?[ij]?$|\b(release|ready(?! by)|material (due|date|eta)|arrival|availab|libera)"
    r"|\b(disponi|chegada)|not before|earliest start|start after|inicio (mais cedo|minimo)",
    "deadline": r"dead ?line|\bhard\b|\blimite\b(?! (inf|sup))|prazo (final|maximo|fatal|rigido)|not after"
    r"|must (end|finish)|latest start",
    "precedences": r"\b(predecess|preceden|depends on|dependenc|depende de|prerequisit|successor|sucessor)"
    r"|^(after|before|follows|apos|depois de)( job| order| tarefa)?$|must (follow|precede)",
    "jobs that may be left out": r"\b(optional|opcional|rejection|rejeicao|(reject|skip|drop) (cost|penalty)"
    r"|outsourc\w+ cost|custo de terceiriza|(may|can) (skip|drop|reject))",
    "a choice of machines": r"\b(eligible|allowed|alternat\w+|compatible|possible) (machine|line|resource)"
    r"|\b(maquina|linha)s? (elegive|permitida|alternativa|possive)|\beligibility\b",
}
_MACHINE = re.compile(
    r"(assigned )?(machine|line|work ?cent(er|re)|work ?station|resource|press|equipment|maquina|linha"
    r"|recurso|centro de trabalho|equipamento)s?( (id|no|name|number|code))?"
    r"|production line|linha de producao|extruder|extrusora|injetora|oven|forno|mixer|printer|lathe"
    r"|torno|cell"
)
_ITEM = re.compile(
    r"(order )?(line|linha|item|pos|position|product|produto|sku|part|material|article|artigo|tool"
    r"|mou?ld|molde|die)( (id|no|number|code))?"
)
SETUP_WORDS = re.compile(r"\b(set ?up|change ?over|make ?ready|clean(ing| ?down)|prepara|troca|limpeza)")
COST_WORDS = re.compile(r"\b(penal|multa|(cost|custo|fee|price|preco|usd|eur|brl|gbp)s?\b)|[$€£]")
_WEIGHTY = re.compile(
    r"\b(priorit|prioridade|urgen|rush|weight|peso|due|prazo|late|early|tard|atraso|status|situacao|remain"
    r"|saldo|done|produced|produzid|efficien|eficien|oee|famil|durat|duracao)"
)
_TIMELY = re.compile(r"\b(date|data|time|tempo|hour|hora|hrs|min|start|inicio|rate|qty|quant)")
_HARMLESS = re.compile(
    r"\b(no|nr|number|numero|id|code|codigo|cod|sku|item|part|product|produto|customer|cliente|order|pedido|po"
    r"|batch|lot|lote|qty|qtde?|quantity|quantidade|units|pcs|kg|lbs?|tons?|mm|cm|gsm|width|largura|length"
    r"|size|week|semana|year|zip|phone|notes?\d*|line|linha|seq|sequence|pallets?)\b"
)
_PER = re.compile(r"/|\bper\b|\bpor\b|_per_|_por_|(?<=[a-z])Per(?=[A-Z])", re.IGNORECASE)
_MEASURES = {"kg": "kg", "g": "g", "t": "t", "ton": "t", "tons": "t", "tonnes": "t", "lb": "lb", "lbs": "lb"}
_MEASURES |= {
    "m": "m",
    "km": "km",
    "ft": "ft",
    "l": "l",
    "litres": "l",
    "liters": "l",
    "hl": "hl",
    "ml": "ml",
}
_MEASURES |= {"pcs": "pcs", "pc": "pcs", "pieces": "pcs", "piece": "pcs", "pecas": "pcs", "peca": "pcs"}
_MEASURES |= {"cases": "cases", "case": "cases", "pallets": "pallets", "bottles": "bottles", "dozen": "dozen"}
_MEASURES |= dict.fromkeys(["k", "000", "000s", "1000", "1000s", "thousand", "thousands", "mil"], "thousands")
_SHORT_RATE = re.compile(r"[bcfikmpsu]p([mh])")  # pieces, bottles, feet and so on, per minute or hour
_PIECES = {"unit", "units", "un", "unid", "unidade", "unidades", "item", "part", "parts", "each", "ea"}
_ODD_UNITS = {"shift", "shifts", "turno", "turnos", "month", "months", "mes", "meses", "year", "ano", "ms"}


def text_of(header: str) -> str:
    """Its words and currency signs."""
    return " ".join([*words(header), *re.findall("[$€£]", header[:200])])


def constraint(header: str) -> str | None:
    """What the column seems to hold, if it is something that a plan would have to obey."""
    texts = [" ".join(words(text)) for text in (header, NOTE.sub(" ", header[:200]))]
    if re.search(r"make ?ready", texts[0]):
        return None
    return next(
        (kind for kind, pattern in _CONSTRAINTS.items() if re.search(pattern, "\n".join(texts), re.M)), None
    )


def names_machine(header: str) -> bool:
    return _MACHINE.fullmatch(" ".join(words(header))) is not None


def names_item(header: str) -> bool:
    """Whether the column seems to say which line of an order, or which product, a row is."""
    return _ITEM.fullmatch(" ".join(words(header))) is not None


def importance(header: str) -> int:
    """From 0 to 3, how likely an unknown column is to bear on the plan."""
    text = text_of(header)
    found = [SETUP_WORDS.search(text), COST_WORDS.search(text) or _WEIGHTY.search(text), _TIMELY.search(text)]
    return next((3 - rank for rank, match in enumerate(found) if match), 0)


def may_be_cost(header: str) -> bool:
    """Whether a column of numbers could be a cost under a name that we do not know."""
    text = text_of(header)
    if re.search(r"\b(price|preco|date|data|due|prazo)\b", text) or name_key(header) in JOB_NAMES:
        return name_key(header) in ("weight", "peso")
    return importance(header) == 2 or not (_HARMLESS.search(text) or time_unit(header))


def time_unit(header: str) -> str | None:
    """The unit in a header such as `Duration (min)`, `Hours needed` or `cost per hour`."""
    found = words(header)
    if len(found) > 1 and found[-1] in UNIT_OF:
        return UNIT_OF[found[-1]]
    noted = [word for note in re.findall(r"[(\[]([^()\[\]]*)", header[:200]) for word in words(note)]
    if noted == ["m"]:
        return "min"
    if found and (short := _SHORT_RATE.fullmatch(found[-1])):
        return "min" if short[1] == "m" else "h"
    spelled = [
        word for word in found if len(word) > 3 or word == "hrs" or word in noted or _PER.search(header)
    ]
    return next((UNIT_OF[word] for word in spelled if word in UNIT_OF and word != "second"), None)


def odd_unit(header: str) -> str | None:
    """A unit of time that cannot be converted."""
    if re.search(r"(?<![h:])\bm+:s", header[:200], re.IGNORECASE):
        return "minutes and seconds"
    return next((word for word in words(header)[1:] if word in _ODD_UNITS), None)


def ratio(header: str) -> str | None:
    """`rate` for a header such as `pcs/h`, and `unit_time` for one such as `min per piece`."""
    if COST_WORDS.search(text_of(header)):
        return None
    top, *rest = (words(part) for part in _PER.split(header[:200]))
    found = words(header)
    timed = any(word in UNIT_OF or word in ("time", "tempo", "duration", "duracao") for word in found)
    if found and _SHORT_RATE.fullmatch(found[-1]):
        return "rate"
    if not rest or not top or not rest[0]:
        return "unit_time" if timed and (found[0] == "unit" or "unitario" in found) else None
    if rest[0][0] in UNIT_OF and (top[-1] in _MEASURES or top[-1] in _PIECES):
        return "rate"
    return "unit_time" if timed and (rest[0][0] in _MEASURES or rest[0][0] in _PIECES) else None


def counts(quantity: str, pace: str) -> bool:
    """Whether a column is named for what a pace goes by, as `Batches` is for `Time per batch`."""
    parts = [words(part) for part in _PER.split(pace[:200])]
    if len(parts) != 2 or not all(parts) or len(words(quantity)) != 1:
        return False
    counted = parts[0][-1] if is_per_time(pace) else parts[1][0]
    return words(quantity)[0] in (counted, f"{counted}s", f"{counted}es")


def names_quantity(header: str) -> bool:
    """As in `Run qty` and `Quantity (kg)`, but not `Qty done`."""
    text = " ".join(words(header))
    partial = re.search(
        r"done|made|produ[cz]|shipped|deliver|scrap|stock|estoque|entreg|\b(min|max|per|por)", text
    )
    return not partial and re.search(r"\b(qty|qtde?|quantity|quantidade)\b", text) is not None


def is_per_time(header: str) -> bool:
    """As in `penalty per day` and `$/h`."""
    return any(word in UNIT_OF for part in _PER.split(header[:200])[1:] for word in words(part)[:1])


def is_per_piece_and_time(header: str) -> bool:
    return is_per_time(header) and not _PIECES.union(_MEASURES).isdisjoint(words(header))


def measures(header: str) -> set[str]:
    """What a quantity or a rate counts, where the header says."""
    found = words(header)
    return {_MEASURES[word] for word in found if word in _MEASURES} | {
        word for word in found if word.isdigit() and word not in _MEASURES and int(word[:9]) >= 10
    }


def is_multiple(measure: str) -> bool:
    """Whether it counts in hundreds, thousands or the like."""
    return measure.isdigit() or measure in ("thousands", "dozen")
