"""The names under which columns are known, in English, Portuguese and the paper's letters."""

import re
from functools import lru_cache

from psumaa.formats.text.amounts import UNIT_OF
from psumaa.formats.text.cells import unaccented

NOTE = re.compile(r"[(\[](?!kg|lb|g\b|t\b|ton)[^()\[\]]*[)\]]")  # a mass stays: `Weight (kg)` is no cost

_FILLERS = {"a", "da", "das", "de", "do", "dos", "of", "the", "por", "per", "unit", "unitario", "unidade"}
_GREEK = str.maketrans({"\u03b1": "alpha", "\u03b2": "beta"})


def words(header: str) -> list[str]:
    """In lower case, without accents or punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header[:200])
    return re.findall(r"[^\W_]+", unaccented(spaced).translate(_GREEK))


@lru_cache(maxsize=1 << 13)
def name_key(header: str) -> str:
    """The same for `Tempo de Processamento (min)` and `tempo_processamento`."""
    found = words(NOTE.sub(" ", header[:200]))
    if len(found) > 1 and found[-1] in UNIT_OF and found[-2] not in ("a", "de", "of"):
        found = found[:-2] if found[-2] in ("in", "em") else found[:-1]
    return "".join([word for word in found if word not in _FILLERS] or found)


def _vocabulary(**fields: str) -> dict[str, str]:
    """Each field under its own name and the listed ones. `x*` stands for x, x_i and x_j."""
    vocabulary = {}
    for spelled, listed in fields.items():
        field = spelled.rstrip("_")
        for name in filter(None, [field, *listed.split(",")]):
            for index in ("", "i", "j") if name.endswith("*") else ("",):
                vocabulary[name_key(name) + index] = field
    return vocabulary


_JOB = (
    "jobs, job id, job name, job number, job no, id, name, label, task, task id, order, order id, "
    "order number, order no, work order, tarefa, tarefas, id da tarefa, nome, nome da tarefa, ordem, "
    "ordem de produção, op, pedido, código, trabalho, i, j"
)
_LIKELY_JOB = (
    "wo, wo no, wo number, work order no, work order number, po, po no, po number, mo, so, sales order, "
    "production order, prod order, shop order, order ref, ref, batch, batch no, batch id, lot, lot no, "
    "ticket, job ticket, job code, task name, lote, no pedido, número do pedido, no op, no da ordem, os, "
    "item, sku, product, part, part no, part number, produto, peça"
)
_SETUP = (
    "setups, setup time, setup times, changeover, changeovers, changeover time, change time, preparação, "
    "preparações, tempo de preparação, tempos de preparação, tempo de setup, troca, tempo de troca"
)
_SETUP_COST = (
    "setup costs, changeover cost, changeover costs, custo de setup, custos de setup, custo de preparação, "
    "custos de preparação, custo de troca, custos de troca"
)
SURE_NAMES = _vocabulary(
    job=_JOB,
    processing_time="p*, processing, process time, proc time, duration, run time, tempo de processamento, "
    "processamento, duração, tempo de produção, tempo de execução",
    due_start="e*, window start, due window start, start of window, earliest due date, earliest due, "
    "due from, earliest, início da janela, janela início, início da janela de entrega, data mais cedo, "
    "limite inferior da janela",
    due_end="t*, window end, due window end, end of window, latest due date, latest due, due to, due until, "
    "latest, fim da janela, janela fim, final da janela, término da janela, fim da janela de entrega, "
    "data mais tarde, limite superior da janela",
    due_date="d*, due, due time, delivery date, data de entrega, entrega, prazo, prazo de entrega, "
    "vencimento",
    earliness_cost="alpha*, alfa*, earliness penalty, earliness weight, early cost, early penalty, "
    "cost of earliness, holding cost, custo de antecipação, penalidade de antecipação, multa de antecipação, "
    "peso de antecipação, custo de adiantamento, penalidade de adiantamento",
    tardiness_cost="beta*, w*, weight, tardiness penalty, tardiness weight, late cost, late penalty, "
    "lateness cost, cost of tardiness, delay cost, custo de atraso, penalidade de atraso, multa de atraso, "
    "peso de atraso, peso",
    family="product family, job family, setup family, group, setup group, família, família de produto, "
    "família de produtos, grupo",
    initial_setup="initial setup time, first setup, first job setup, s0*, setup inicial, preparação inicial, "
    "tempo de preparação inicial, tempo de setup inicial",
    release_date="r*, release, release time, ready time, earliest start, earliest start date, not before, "
    "start after, available from, material available, material ready, data de liberação, liberação, "
    "disponível em, disponível a partir de, início mais cedo",
    deadline="hard deadline, not after, must end by, must finish by, prazo final, prazo máximo, prazo fatal, "
    "data limite",
    setup=_SETUP + ", set up, set up time, make ready, makeready time",
    setup_cost=_SETUP_COST,
    initial_setup_cost="first setup cost, custo de setup inicial, custo de preparação inicial",
    quantity="qty, order qty, order quantity, qty ordered, quantity ordered, units, pieces, pcs, quantidade, "
    "qtd, qtde, quant",
    rate="run rate, production rate, line rate, speed, line speed, run speed, throughput, taxa, "
    "taxa de produção, velocidade, cadência, produtividade, vazão",
    unit_time="cycle, cycle time, ciclo, tempo de ciclo",
)
del SURE_NAMES["time"]  # all that is left of `unit_time`
LIKELY_NAMES = {
    key: field
    for key, field in _vocabulary(
        job=_LIKELY_JOB,
        processing_time="hours, hrs, minutes, mins, horas, minutos, production time, machine time, "
        "machining time, job time, run length",
        due_date="due by, due on, due at, date due, ship date, ship by, promise date, promised date, "
        "promised, ready by, finish by, complete by, "
        "required date, required by, date required, need by, need date, needed by, request date, "
        "requested date, delivery, deliver by, dispatch date, despatch date, data prometida, dt entrega, "
        "data de embarque, data de expedição, data de vencimento, entregar até",
        tardiness_cost="late fee, lateness penalty, delay penalty, tardy cost, tardy penalty",
    ).items()
    if key not in SURE_NAMES
}
"""These count only where no column has a sure name for the field."""

JOB_NAMES = {**SURE_NAMES, **LIKELY_NAMES}
SETUP_NAMES = _vocabulary(
    from_="from job, from family, before, previous, predecessor, origin, de, origem, anterior, "
    "tarefa anterior, família anterior, tarefa de origem, família de origem, i",
    to="to job, to family, after, next, successor, destination, para, destino, seguinte, próxima, "
    "tarefa seguinte, família seguinte, tarefa de destino, família de destino, j",
    setup=_SETUP + ", time, duration, s, sij, tempo",
    setup_cost=_SETUP_COST,
)
FIELDS = tuple(dict.fromkeys([*SURE_NAMES.values(), *SETUP_NAMES.values()]))
PLAN_NAMES = _vocabulary(
    job=_JOB,
    start="start time, start date, begin, início",
    end="end time, end date, finish, completion, completion time, fim, término, conclusão",
    earliness="early, antecipação",
    tardiness="late, atraso",
    cost="custo",
    setup="preparação",
    due_start="início da janela",
    due_end="fim da janela",
    **dict.fromkeys(["start_at", "end_at", "setup_at", "setup_cost", "release_date", "deadline"], ""),
    **dict.fromkeys(["due_from", "due_by", "released", "must_end_by"], ""),
)
