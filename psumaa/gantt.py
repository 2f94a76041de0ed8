"""A Gantt chart: a lane for the machine, and below it a lane a job with its due window."""

import math
import warnings
from collections.abc import Sequence
from decimal import Decimal
from types import ModuleType
from typing import Any

from psumaa.atomic import atomic_path
from psumaa.errors import import_extra
from psumaa.formats.solutions.plan import PlanRow, as_result, plan_rows, verdict
from psumaa.formats.text.cells import clean_label
from psumaa.formats.text.files import FilePath, known_suffix, warn
from psumaa.result import Result
from psumaa.schedule import Schedule

Span = tuple[float, Any, Any]  # a lane, and the times from and to

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = {"on time": "#009e73", "early": "#0072b2", "late": "#d55e00"}
_SETUP_COLOUR = "#555555"
_IDLE = {"facecolor": "white", "edgecolor": "#999999", "hatch": "////", "linewidth": 0}
_WINDOW = {"facecolor": "#fbeeb0", "edgecolor": "#b8960c", "linewidth": 0.9}
_STYLE = {"text.parse_math": False, "svg.fonttype": "none", "pdf.fonttype": 42, "hatch.linewidth": 0.6}
_MAX_NAMED_LANES = 110
_MAX_LABEL_LENGTH = 32


def draw_gantt(solution: Result | Schedule, path: FilePath) -> None:
    """Draw a result or a schedule as .png, .svg or .pdf, by the suffix. Needs the `plot` extra."""
    style = require_gantt(path)
    with style.context(["default", _STYLE]), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = gantt_figure(as_result(solution))
        with atomic_path(path) as temporary:
            figure.savefig(temporary, dpi=130)
    if any("Glyph" in str(warning.message) for warning in caught) and temporary.suffix.lower() != ".svg":
        warn(f"{path}: the font lacks letters of some labels; an .svg chart shows them")


def require_gantt(path: FilePath) -> ModuleType:
    """Refuse a chart that could not be drawn; else return matplotlib's style module."""
    known_suffix(path, (".png", ".svg", ".pdf"))
    return import_extra("matplotlib.style", "plot", "a Gantt chart")


def gantt_figure(result: Result) -> Any:
    """The chart as a matplotlib figure."""
    from matplotlib.figure import Figure

    rows = plan_rows(result.schedule)
    few = len(rows) <= 25
    height = 1.7 + (0.33 if few else 0.15) * (min(len(rows), _MAX_NAMED_LANES) + 2)
    figure = Figure(figsize=(10 if few else 13, height), layout="constrained")
    axes = figure.subplots()
    step = math.ceil(len(rows) / _MAX_NAMED_LANES)
    _draw_jobs(axes, rows, step)
    _draw_axes(axes, rows, step, 9 if few else 7.5)
    axes.set_title(f"{_short(result.schedule.instance.name)}\n{verdict(result)}", loc="left", fontsize=11)
    figure.legend(loc="outside lower center", ncols=6, frameon=False, fontsize=9)
    return figure


def _draw_jobs(axes: Any, rows: list[PlanRow], step: int) -> None:
    """A job's lane is its position. A setup is drawn right before its job, after any idle time."""
    machine, lanes = -1.4 * step, list(enumerate(rows))

    def work(spans: list[Span], label: str, colour: str) -> None:
        _bars(
            axes, spans, 0.52 * step, label=label, color=colour, linewidth=0.6
        )  # an edge shows the shortest
        on_machine = [(machine, start, end) for _, start, end in spans]
        _bars(axes, on_machine, 0.8 * step, facecolor=colour, edgecolor="white", linewidth=0.4 * (step == 1))

    windows = [(lane, row.due_start, row.due_end) for lane, row in lanes]
    _bars(axes, windows, 0.9, label="due window (for the job's end)", **_WINDOW)
    work(
        [(lane, row.start - row.setup, row.start) for lane, row in lanes if row.setup], "setup", _SETUP_COLOUR
    )
    for state, colour in _COLOURS.items():
        chosen = [(lane, row) for lane, row in lanes if _state(row) == state]
        spans: list[Span] = [(lane, row.start, row.end) for lane, row in chosen]
        work(spans, state, colour)
        for_time = [(lane, row.end, row.end + row.earliness - row.tardiness) for lane, row in chosen]
        if chosen and state != "on time":
            axes.hlines(
                *zip(*_floats(for_time), strict=True), colors=colour, linestyles=":", linewidth=1 / step
            )
    free = zip(
        [Decimal(0), *(row.end for row in rows)], (row.start - row.setup for row in rows), strict=False
    )
    idle = [(machine, start, end) for start, end in free if start < end]
    _bars(axes, idle, 0.8 * step, label="idle", **_IDLE)
    axes.axhline(-0.7 * step, color="#888888", linewidth=0.6)


def _draw_axes(axes: Any, rows: list[PlanRow], step: int, font_size: float) -> None:
    named = range(0, len(rows), step)
    ticks = [-1.4 * step, *named]
    axes.set_yticks(ticks, ["machine", *(_short(rows[lane].job) for lane in named)], fontsize=font_size)
    axes.set_ylim(len(rows) - 1 + 0.7 * step, -2.1 * step)
    axes.set_xlim(*_time_range(rows))
    axes.set_xlabel("time")
    axes.tick_params(axis="y", length=0)
    axes.grid(color="#eeeeee", linewidth=0.6)
    axes.set_axisbelow(True)
    notes = axes.secondary_yaxis("right")
    notes.set_yticks(list(named), [_note(rows[lane]) for lane in named], fontsize=font_size)
    notes.tick_params(length=0)


def _time_range(rows: list[PlanRow]) -> tuple[float, float]:
    """The schedule and its windows, but for those so far off that they would squeeze it."""
    end = float(rows[-1].end)
    left = max(min(0.0, *(float(row.due_end) for row in rows)), -0.5 * end)
    right = min(max(end, *(float(row.due_end) for row in rows)), 1.5 * end)
    return left - 0.01 * end, right + 0.01 * end


def _bars(axes: Any, spans: Sequence[Span], height: float, **style: Any) -> None:
    from matplotlib.collections import PolyCollection

    half = height / 2
    corners = [
        [(start, lane - half), (end, lane - half), (end, lane + half), (start, lane + half)]
        for lane, start, end in _floats(spans)
    ]
    axes.add_collection(PolyCollection(corners, **style), autolim=False)


def _floats(spans: Sequence[Span]) -> list[Span]:
    return [(lane, float(start), float(end)) for lane, start, end in spans]


def _state(row: PlanRow) -> str:
    return "early" if row.earliness else "late" if row.tardiness else "on time"


def _note(row: PlanRow) -> str:
    off = row.earliness or row.tardiness
    return f"{off:f} {_state(row)}, cost {row.cost:f}" if off else ""


def _short(label: str) -> str:
    text = clean_label(label)
    return text if len(text) <= _MAX_LABEL_LENGTH else f"{text[:19]}…{text[-12:]}"
