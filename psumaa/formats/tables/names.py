"""The names under which columns are known, in English, Portuguese and the paper's letters."""

import re
import unicodedata

_FILLERS = {"a", "da", "das", "de", "do", "dos", "of", "the", "por", "per", "unit", "unitario", "unidade"}
_GREEK = {"\u03b1": "alpha", "\u03b2": "beta"}
_NOTE = re.compile(r"[(\[](?!kg|lb|g\b|t\b|ton)[^()\[\]]*[)\]]")  # a mass stays: `Weight (kg)` is no cost
_TIME_UNITS = {
    "seconds": "s sec secs seg second seconds segundo segundos",
    "minutes": "min mins minute minutes minuto minutos",
    "hours": "h hr hrs hour hours hora horas",
    "days": "d day days dia dias",
    "weeks": "week weeks semana semanas",
}
_UNIT_OF = {word: unit for unit, words in _TIME_UNITS.items() for word in words.split()}


def words(header: str) -> list[str]:
    """In lower case, without accents or punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header[:200])
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    plain = "".join(_GREEK.get(letter, letter) for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", plain)


def name_key(header: str) -> str:
    """The same for `Tempo de Processamento (min)` and `tempo_processamento`."""
    found = words(_NOTE.sub(" ", header[:200]))
    if len(found) > 1 and found[-1] in _UNIT_OF and found[-2] not in ("a", "de", "of"):
        found = found[:-2] if found[-2] in ("in", "em") else found[:-1]
    return "".join([word for word in found if word not in _FILLERS] or found)


def time_unit(header: str) -> str | None:
    """The unit that a header ends with, as in `Duration (min)` or `cost per hour`."""
    found = words(header)
    return _UNIT_OF.get(found[-1]) if len(found) > 1 else None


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
JOB_NAMES = _vocabulary(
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
    "peso de antecipação, custo de adiantamento, penalidade de adiantamento, antecipação, earliness",
    tardiness_cost="beta*, w*, weight, tardiness penalty, tardiness weight, late cost, late penalty, "
    "lateness cost, cost of tardiness, delay cost, custo de atraso, penalidade de atraso, multa de atraso, "
    "peso de atraso, peso, atraso, tardiness",
    family="product family, job family, setup family, group, setup group, família, família de produto, "
    "família de produtos, grupo",
    initial_setup="initial setup time, first setup, first job setup, s0*, setup inicial, preparação inicial, "
    "tempo de preparação inicial, tempo de setup inicial",
    release_date="",
    deadline="",
    initial_setup_cost="",
)
SETUP_NAMES = _vocabulary(
    from_="from job, from family, before, previous, predecessor, origin, de, origem, anterior, "
    "tarefa anterior, família anterior, tarefa de origem, família de origem, i",
    to="to job, to family, after, next, successor, destination, para, destino, seguinte, próxima, "
    "tarefa seguinte, família seguinte, tarefa de destino, família de destino, j",
    setup="setups, setup time, setup times, changeover, changeovers, changeover time, time, duration, s, "
    "sij, preparação, preparações, tempo de preparação, tempos de preparação, tempo de setup, tempo, troca, "
    "tempo de troca",
)
FIELDS = tuple(dict.fromkeys([*JOB_NAMES.values(), *SETUP_NAMES.values()]))
PLAN_NAMES = _vocabulary(
    job=_JOB,
    start="start time, begin, início",
    end="end time, finish, completion, completion time, fim, término, conclusão",
    earliness="early, antecipação",
    tardiness="late, atraso",
    cost="custo",
    setup="preparação",
    due_start="início da janela",
    due_end="fim da janela",
)

_CONSTRAINTS = {
    "release dates": r"^r ?[ij]?$|\b(release|ready|arrival|availab|libera|disponi|chegada)|not before"
    r"|earliest start|start after|inicio (mais cedo|minimo)",
    "hard deadlines": r"dead ?line|\bhard\b|\blimite\b(?! (inf|sup))|"
    r"prazo (final|maximo|fatal|rigido)|not after"
    r"|must (end|finish)|latest start",
    "precedences": r"\b(predecess|preceden|depends on)",
}


def unsupported_constraint(header: str) -> str | None:
    """What the column seems to hold, if it is something that a plan would have to obey."""
    text = " ".join(words(header))
    short = " ".join(words(_NOTE.sub(" ", header[:200])))
    return next(
        (
            kind
            for kind, pattern in _CONSTRAINTS.items()
            if re.search(pattern, text) or re.search(pattern, short)
        ),
        None,
    )
