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
from psumaa.formats.solutions.shown import Shown
from psumaa.formats.solutions.time_axis import TimeAxis, time_axis
from psumaa.formats.text.cells import clean_label
from psumaa.formats.text.files import FilePath, known_suffix, warn
from psumaa.result import Result
from psumaa.schedule import Schedule

Span = tuple[float, float, float]  # a lane, and the places from and to

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = {"on time": "#009e73", "early": "#0072b2", "late": "#d55e00"}
_SETUP_COLOUR = "#555555"
_IDLE = {"facecolor": "white", "edgecolor": "#999999", "hatch": "////", "linewidth": 0}
_WINDOW = {"facecolor": "#fbeeb0", "edgecolor": "#b8960c", "linewidth": 0.9}
_CLOSED = {"facecolor": "#e9e9ee", "linewidth": 0, "zorder": 0}
_LIMITS = {"release_date": ("release date", 5, "#000000"), "deadline": ("deadline", 4, "#a0006e")}  # carets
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

    instance, rows = result.schedule.instance, plan_rows(result.schedule)
    axis, shown, few = time_axis(instance, rows), Shown(instance), len(rows) <= 25
    height = 1.9 + (0.33 if few else 0.15) * (min(len(rows), _MAX_NAMED_LANES) + 2)
    figure = Figure(figsize=((10 if few else 13) + 2 * bool(rows[0].start_at), height), layout="constrained")
    axes = figure.subplots()
    step = math.ceil(len(rows) / _MAX_NAMED_LANES)
    _draw_limits(axes, axis, rows, step)
    _draw_jobs(axes, axis, rows, step)
    _draw_axes(axes, rows, [_note(row, shown, instance.cost_scale) for row in rows], step, few)
    axis.mark(axes)
    axes.set_title(f"{_short(instance.name)}\n{verdict(result)}", loc="left", fontsize=11)
    figure.legend(loc="outside lower center", ncols=9, frameon=False, fontsize=9, columnspacing=1.2)
    return figure


def _draw_limits(axes: Any, axis: TimeAxis, rows: list[PlanRow], step: int) -> None:
    """Due windows, release dates, deadlines and closed hours."""
    windows = [(lane, *window) for lane, row in enumerate(rows) if (window := axis.window(row))]
    _bars(axes, windows, 0.9, label="due window (for the job's end)", **_WINDOW)
    for field, (label, marker, colour) in _LIMITS.items():
        if marks := [
            (at, lane) for lane, row in enumerate(rows) if (at := axis.limit(row, field)) is not None
        ]:
            style = {"marker": marker, "color": colour, "markersize": 7 / step**0.5, "zorder": 3}
            axes.plot(*zip(*marks, strict=True), linestyle="", label=label, **style)
    if closed := [(len(rows) / 2, *span) for span in axis.closed()]:
        _bars(axes, closed, len(rows) + 8 * step, label="closed", **_CLOSED)


def _draw_jobs(axes: Any, axis: TimeAxis, rows: list[PlanRow], step: int) -> None:
    """A job's lane is its position. A setup is drawn right before its job, after any idle time."""
    machine, lanes = -1.4 * step, list(enumerate(rows))

    def work(times: list[tuple[int, Any, Any]], label: str, colour: str) -> None:
        spans = [(lane, *piece) for lane, start, end in times for piece in axis.pieces(start, end)]
        _bars(
            axes, spans, 0.52 * step, label=label, color=colour, linewidth=0.6
        )  # an edge shows the shortest
        on_machine = [(machine, start, end) for _, start, end in spans]
        _bars(axes, on_machine, 0.8 * step, facecolor=colour, edgecolor="white", linewidth=0.4 * (step == 1))

    work(
        [(lane, row.start - row.setup, row.start) for lane, row in lanes if row.setup], "setup", _SETUP_COLOUR
    )
    for state, colour in _COLOURS.items():
        chosen = [(lane, row) for lane, row in lanes if _state(row) == state]
        work([(lane, row.start, row.end) for lane, row in chosen], state, colour)
        if chosen and state != "on time":
            ends = [
                (lane, axis.place(row.end), (axis.window(row) or (0, 0))[state == "late"])
                for lane, row in chosen
            ]
            axes.hlines(*zip(*ends, strict=True), colors=colour, linestyles=":", linewidth=1 / step)
    free = zip(
        [Decimal(0), *(row.end for row in rows)], (row.start - row.setup for row in rows), strict=False
    )
    idle = [(machine, *piece) for start, end in free for piece in axis.pieces(start, end)]
    _bars(axes, idle, 0.8 * step, label="idle", **_IDLE)
    axes.axhline(-0.7 * step, color="#888888", linewidth=0.6)


def _draw_axes(axes: Any, rows: list[PlanRow], notes: list[str], step: int, few: bool) -> None:
    named, font_size = range(0, len(rows), step), 9 if few else 7.5
    ticks = [-1.4 * step, *named]
    axes.set_yticks(ticks, ["machine", *(_short(rows[lane].job) for lane in named)], fontsize=font_size)
    axes.set_ylim(len(rows) - 1 + 0.7 * step, -2.1 * step)
    axes.tick_params(axis="y", length=0)
    axes.grid(color="#dddddd" if rows[0].start_at else "#eeeeee", linewidth=0.6)
    axes.set_axisbelow(True)
    margin = axes.secondary_yaxis("right")
    margin.set_yticks(list(named), [notes[lane] for lane in named], fontsize=font_size)
    margin.tick_params(length=0)


def _bars(axes: Any, spans: Sequence[Span], height: float, **style: Any) -> None:
    from matplotlib.collections import PolyCollection

    half = height / 2
    corners = [
        [(start, lane - half), (end, lane - half), (end, lane + half), (start, lane + half)]
        for lane, start, end in spans
    ]
    axes.add_collection(PolyCollection(corners, **style), autolim=False)


def _state(row: PlanRow) -> str:
    return "early" if row.earliness else "late" if row.tardiness else "on time"


def _note(row: PlanRow, shown: Shown, cost_scale: int) -> str:
    off = row.earliness or row.tardiness
    parts = [f"ends {shown.date(row.end_at)}"] if row.end_at else []
    parts += [f"{shown.duration(off)} {_state(row)}"] if off else []
    parts += [f"cost {shown.number(row.cost, cost_scale)}"] if off or row.cost else []
    return ", ".join(parts)


def _short(label: str) -> str:
    text = clean_label(label)
    return text if len(text) <= _MAX_LABEL_LENGTH else f"{text[:19]}…{text[-12:]}"
