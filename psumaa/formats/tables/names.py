"""The fields of a job table, and the names under which their columns are known.

A new column is an entry of JOB_FIELDS: its kind says how it is read, and `assemble` hands it to the instance.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from psumaa.formats.text.amounts import UNIT_OF
from psumaa.formats.text.cells import unaccented

NOTE = re.compile(r"[(\[\uff08][^()\[\]]*[)\]\uff09]")

_MASS = re.compile(r"\b(weight|peso|w)\b.*[(\[](kg|lb|g\b|t\b|ton)", re.IGNORECASE)  # is no cost
_FILLERS = {"a", "da", "das", "de", "do", "dos", "of", "the", "por", "per", "unit", "unitario", "unidade"}
_GREEK = str.maketrans({"\u03b1": "alpha", "\u03b2": "beta"})


def words(header: str) -> list[str]:
    """In lower case, without accents or punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header[:200])
    return re.findall(r"[^\W_]+", unaccented(spaced).translate(_GREEK))


@lru_cache(maxsize=1 << 13)
def name_key(header: str) -> str:
    """The same for `Tempo de Processamento (min)` and `tempo_processamento`."""
    found = words(header if _MASS.search(header) else NOTE.sub(" ", header[:200]))
    if len(found) > 1 and found[-1] in UNIT_OF and found[-2] not in ("a", "de", "of"):
        found = found[:-2] if found[-2] in ("in", "em") else found[:-1]
    return "".join([word for word in found if word not in _FILLERS] or found)


def vocabulary(**fields: str) -> dict[str, str]:
    """Each field under its own name and the listed ones. `x*` stands for x, x_i and x_j."""
    return {
        name_key(name) + index: field.rstrip("_")
        for field, listed in fields.items()
        for name in filter(None, [field, *listed.split(",")])
        for index in (("", "i", "j") if name.endswith("*") else ("",))
    }


LABEL, DURATION, MOMENT, UNIT_COST, COST, WORK = "label", "duration", "moment", "unit cost", "cost", "work"
TEXT = "text"  # which has a reader of its own


class Field(NamedTuple):
    """`likely` names count only where no column has one of the `names`.

    A column that nothing uses is asked about if its header has one of the `signs`: it may be the `meaning`.
    """

    kind: str
    names: str = ""
    likely: str = ""
    signs: str = ""
    meaning: str = ""
    default: int | None = None  # of an empty cell, or for a unit cost, of a missing column


SETUP_WORDS = (
    r"\b(set ?up|change ?over|make ?ready|clean(ing| ?down)|prepara|troca|limpeza|umrust|rust[zek]|cambio)"
)
COST_WORDS = r"\b(penal|multa|(cost[eo]?|custo|cout|fee|price|preco|usd|eur|brl|gbp|chf)s?\b)|kosten|[$€£]"
_LEFT = r"\b(remain|outstanding|balance|left|to go|to make|saldo|restant|rest(menge|zeit)|falta|offen)"
_SETUP = (
    "setups, setup time, setup times, changeover, changeovers, changeover time, change time, preparação, "
    "preparações, tempo de preparação, tempos de preparação, tempo de setup, troca, tempo de troca, "
    "Rüstzeit, Rüstzeiten"
)
_SETUP_COST = (
    "setup costs, changeover cost, changeover costs, custo de setup, custos de setup, custo de preparação, "
    "custos de preparação, custo de troca, custos de troca, Rüstkosten"
)
JOB_FIELDS = {
    "job": Field(
        LABEL,
        "jobs, job id, job name, job number, job no, id, name, label, task, task id, order, order id, "
        "order number, order no, work order, tarefa, tarefas, id da tarefa, nome, nome da tarefa, ordem, "
        "ordem de produção, op, pedido, código, trabalho, i, j",
        "wo, wo no, wo number, work order no, work order number, po, po no, po number, mo, so, sales order, "
        "production order, prod order, shop order, order ref, ref, batch, batch no, batch id, lot, lot no, "
        "ticket, job ticket, job code, task name, lote, no pedido, número do pedido, no op, no da ordem, os, "
        "item, sku, product, part, part no, part number, produto, peça, Auftrag, Auftragsnummer, "
        "Auftrags-Nr, orden, trabajo, tarea, commande, ordre, tâche, ordine, commessa",
    ),
    "processing_time": Field(
        DURATION,
        "p*, processing, process time, proc time, duration, run time, tempo de processamento, processamento, "
        "duração, tempo de produção, tempo de execução",
        "hours, hrs, minutes, mins, horas, minutos, production time, machine time, machining time, job time, "
        "run length, Bearbeitungszeit, Laufzeit, Stunden, duración, tiempo de proceso, durée, durata",
        rf"(?=.*{_LEFT})(?=.*\b(time|tempo|duration|work|h|hrs|hours|horas|min|minutes|restzeit)\b)",
        "the time that is still to run",
    ),
    "due_start": Field(
        MOMENT,
        "e*, window start, due window start, start of window, earliest due date, earliest due, due from, "
        "earliest, início da janela, janela início, início da janela de entrega, data mais cedo, "
        "limite inferior da janela",
    ),
    "due_end": Field(
        MOMENT,
        "t*, window end, due window end, end of window, latest due date, latest due, due to, due until, "
        "latest, fim da janela, janela fim, final da janela, término da janela, fim da janela de entrega, "
        "data mais tarde, limite superior da janela",
    ),
    "due_date": Field(
        MOMENT,
        "d*, due, due time, delivery date, data de entrega, entrega, prazo, prazo de entrega, vencimento",
        "due by, due on, due at, date due, ship date, ship by, promise date, promised date, promised, "
        "ready by, finish by, complete by, required date, required by, date required, need by, need date, "
        "needed by, request date, requested date, delivery, deliver by, dispatch date, despatch date, "
        "data prometida, dt entrega, data de embarque, data de expedição, data de vencimento, entregar até, "
        "due window, delivery window, delivery slot, Liefertermin, Lieferdatum, Termin, fecha de entrega, "
        "date de livraison, échéance, data di consegna, scadenza",
    ),
    "earliness_cost": Field(
        UNIT_COST,
        "alpha*, alfa*, earliness penalty, earliness weight, early cost, early penalty, cost of earliness, "
        "holding cost, custo de antecipação, penalidade de antecipação, multa de antecipação, "
        "peso de antecipação, custo de adiantamento, penalidade de adiantamento",
        default=0,
    ),
    "tardiness_cost": Field(
        UNIT_COST,
        "beta*, w*, weight, tardiness penalty, tardiness weight, late cost, late penalty, lateness cost, "
        "cost of tardiness, delay cost, custo de atraso, penalidade de atraso, multa de atraso, "
        "peso de atraso, peso",
        "lateness penalty, delay penalty, tardy cost, tardy penalty",
        default=1,
    ),
    "family": Field(
        LABEL,
        "product family, job family, setup family, group, setup group, família, família de produto, "
        "família de produtos, grupo",
    ),
    "release_date": Field(
        MOMENT,
        "r*, release, release time, ready time, earliest start, earliest start date, not before, "
        "start after, available from, material available, material ready, data de liberação, liberação, "
        "disponível em, disponível a partir de, início mais cedo",
        signs=r"^r ?[ij]?$|\b(release|(?<!make )ready(?! by)|material (due|date|eta)|arrival|availab|libera"
        r"|disponi|chegada|freigabe|fruhest|verfugbar)|not before|earliest start|start after"
        r"|inicio (mais cedo|minimo)",
        meaning="release dates",
    ),
    "deadline": Field(
        MOMENT,
        "hard deadline, not after, must end by, must finish by, prazo final, prazo máximo, prazo fatal, "
        "data limite",
        signs=r"dead ?line|\bhard\b|\blimite\b(?! (inf|sup))|prazo (final|maximo|fatal|rigido)|not after"
        r"|must (end|finish)|latest start|must start (by|before)",
        meaning="hard deadlines",
    ),
    "setup_cost": Field(
        COST, _SETUP_COST, "", rf"(?=.*{SETUP_WORDS})(?=.*({COST_WORDS}))", "the cost of a job's setup", 0
    ),
    "setup": Field(
        DURATION,
        _SETUP + ", set up, set up time, make ready, makeready time",
        signs=SETUP_WORDS,
        meaning="the setup that comes before its job",
        default=0,
    ),
    "initial_setup": Field(
        DURATION,
        "initial setup time, first setup, first job setup, s0*, setup inicial, preparação inicial, "
        "tempo de preparação inicial, tempo de setup inicial",
        default=0,
    ),
    "initial_setup_cost": Field(
        COST, "first setup cost, custo de setup inicial, custo de preparação inicial", default=0
    ),
    "quantity": Field(
        WORK,
        "qty, order qty, order quantity, qty ordered, quantity ordered, units, pieces, pcs, quantidade, qtd, "
        "qtde, quant",
        "Menge, Stückzahl, cantidad, quantité, quantità",
    ),
    "rate": Field(
        WORK,
        "run rate, production rate, line rate, speed, line speed, run speed, throughput, taxa, "
        "taxa de produção, velocidade, cadência, produtividade, vazão",
        "Leistung, velocidad, cadence, vitesse, velocità",
    ),
    "unit_time": Field(
        WORK,
        "cycle, cycle time, ciclo, tempo de ciclo",
        "takt time, Zykluszeit, Taktzeit, Stückzeit, temps de cycle",
    ),
    "remaining": Field(
        WORK,
        "remaining qty, remaining quantity, qty remaining, quantity remaining, open qty, open quantity, "
        "qty open, qty left, outstanding qty, balance qty, qty to make, qtd restante, quantidade restante, "
        "saldo a produzir, Restmenge",
        signs=rf"{_LEFT}|^open\b|\b(em aberto|pend(ing|ente|iente))",
        meaning="the quantity that is still to make",
    ),
    "done": Field(
        WORK,
        "qty done, done qty, quantity done, produced, qty produced, produced qty, qty made, qty completed, "
        "completed qty, produzido, qtd produzida, quantidade produzida",
        signs=r"\b(done|made|produ[cz]ed|produ[cz]id|complete|finished|progress"
        r"|conclui|good \w|gefertigt|gutm)",
        meaning="the quantity or share that is made already",
        default=0,
    ),
    "cavities": Field(
        WORK,
        "cavity, cav, no of cavities, number of cavities, pcs per cycle, pieces per cycle, parts per cycle, "
        "parts per shot, cavidades, Kavitäten, Fachzahl, empreintes",
        signs=r"\b([ck]avi[td]|cav\b|(?<!mark )(?<!follow )ups?\b"
        r"|outs\b|lanes?\b|heads\b|spindle|nester|impressions|nutzen)"
        r"|\b(pcs|pieces|parts|units|pecas) (per |por )?(cycle|shot|stroke|sheet|batch|ciclo)|batch size",
        meaning="the pieces that one cycle makes",
    ),
    "scrap": Field(
        WORK,
        signs=r"\b(scrap|waste|spoil|reject(s| rate)|loss|refugo|perda|ausschuss|merma|rebut|scarto)",
        meaning="the share of what is made that is lost",
        default=0,
    ),
    "efficiency": Field(
        WORK,
        signs=r"\b(oee|eff\b|eff?icien|yield|uptime|utili[sz]|perform|rendim|rendem|effizienz|trs\b|availab)",
        meaning="a share that the time is divided by",
    ),
    "predecessors": Field(
        TEXT,
        "predecessor, pred, preds, predecessor 1, predecessor 2, predecessor 3, predecessor 4, "
        "immediate predecessor, immediate predecessors, depends on, must follow, "
        "prerequisite, prerequisites, predecessora, predecessoras, predecessores, depende de, Vorgänger",
        signs=r"\b(predecess|preceden|depends on|dependenc|depende de|prerequisit|vorganger)"
        r"|^(after|follows|apos|depois de)( job| order| tarefa)?$|must follow",
        meaning="the jobs that must end before this one starts",
    ),
    "successors": Field(
        TEXT,
        "successor, must precede, sucessor, sucessora, sucessoras, sucessores, Nachfolger",
        signs=r"\b(successor|sucessor)|^before( job| order)?$|must precede",
        meaning="the jobs that start only after this one ends",
    ),
    "operation": Field(TEXT),
    "rejection_cost": Field(
        COST,
        "rejection penalty, cost of rejection, outsourcing cost, subcontracting cost, custo de rejeição, "
        "custo de terceirização",
        signs=r"\b(optional|opcional|rejection|rejeicao|(reject|skip|drop|outsourc\w+|subcontract\w*) "
        r"(cost|penalty|price)|custo de terceiriza|(may|can) (skip|drop|reject))",
        meaning="what it costs to leave a job out, which is empty if it must run",
        default=0,
    ),
    "late_fee": Field(
        COST,
        "fixed late fee, flat late fee, fixed late cost, fixed late penalty, multa fixa",
        signs=r"\b(fixed|flat|one (off|time)|lump sum) (late |delay )?(fee|penalty|fine)",
        meaning="what is paid once if a job is late",
        default=0,
    ),
    "initial_forbidden": Field(TEXT, "never first"),
    "status": Field(
        TEXT,
        "order status, job status, wo status, production status, situação",
        "state, estado, statut, stato",
    ),
    "frozen": Field(
        TEXT,
        "locked, pinned, congelado, congelada, fixiert",
        signs=r"^(fixed|freeze)$|\b(fixed|frozen|firm) (position|seq)",
        meaning="whether a job keeps its place at the head of the plan",
    ),
    "fixed_start": Field(
        MOMENT,
        "fixed start time, fixed start date, frozen start, firm start, must start at, must start on, "
        "início fixo",
        signs=r"\b(fixed|frozen|firm|locked|pinned) start|inicio fixo|must start(?! by| after| before)",
        meaning="starts that must be kept",
    ),
}

DURATIONS, MOMENTS, UNIT_COSTS, COSTS, WORK_FIELDS = (
    tuple(name for name, field in JOB_FIELDS.items() if field.kind == kind)
    for kind in (DURATION, MOMENT, UNIT_COST, COST, WORK)
)
DUE = ("due_date", "due_start", "due_end")
PACES = ("rate", "unit_time")

SURE_NAMES = vocabulary(**{name: field.names for name, field in JOB_FIELDS.items() if field.names})
JOB_NAMES = (
    vocabulary(**{name: field.likely for name, field in JOB_FIELDS.items() if field.likely}) | SURE_NAMES
)
del SURE_NAMES["time"], JOB_NAMES["time"]  # all that is left of `unit_time`
SETUP_NAMES = vocabulary(
    from_="from job, from family, before, previous, predecessor, origin, de, origem, anterior, "
    "tarefa anterior, família anterior, tarefa de origem, família de origem, i",
    to="to job, to family, after, next, successor, destination, para, destino, seguinte, próxima, "
    "tarefa seguinte, família seguinte, tarefa de destino, família de destino, j",
    setup=_SETUP + ", time, duration, s, sij, tempo",
    setup_cost=_SETUP_COST,
)
FIELDS = (*JOB_FIELDS, "from", "to")
PLAN_NAMES = vocabulary(
    job=JOB_FIELDS["job"].names,
    start="start time, start date, begin, início",
    end="end time, end date, finish, completion, completion time, fim, término, conclusão",
    earliness="early, antecipação",
    tardiness="late, atraso",
    cost="custo",
    setup="preparação",
    due_start="início da janela",
    due_end="fim da janela",
    **dict.fromkeys(["start_at", "end_at", "setup_at", "setup_cost", "release_date", "deadline"], ""),
    **dict.fromkeys(["due_from", "due_by", "released", "must_end_by", "late_fee", "rejected"], ""),
)
