"""A Gantt chart: a lane for the machine, and below it a lane a job with its due window."""

import math
import warnings
from bisect import bisect_right
from collections.abc import Callable, Sequence
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from psumaa.atomic import atomic_path
from psumaa.errors import import_extra
from psumaa.formats.solutions.plan import PlanRow, Shown, as_result, plan_rows, rejected_rows, verdict
from psumaa.formats.source import Dating, source_of
from psumaa.formats.text.cells import clean_label
from psumaa.formats.text.files import FilePath, known_suffix, progress, warn
from psumaa.formats.text.numbers import exact
from psumaa.instance import Instance
from psumaa.result import Result
from psumaa.schedule import Schedule

Time = Decimal | int
Piece = tuple[float, float]
Span = tuple[float, float, float]  # a lane, and the places from and to

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = {"on time": "#009e73", "early": "#0072b2", "late": "#d55e00"}
_SETUP_COLOUR = "#555555"
_IDLE = {"facecolor": "white", "edgecolor": "#999999", "hatch": "////", "linewidth": 0}
_WINDOW = {"facecolor": "#fbeeb0", "edgecolor": "#b8960c", "linewidth": 0.9}
_CLOSED = {"facecolor": "#e9e9ee", "linewidth": 0, "zorder": 0}
_LIMITS = {"release_date": ("release date", 5, "#000000"), "deadline": ("deadline", 4, "#a0006e")}  # carets
_PRECEDENCE = {"color": "#6a3d9a", "linewidth": 0.9, "marker": "o", "markersize": 3, "markevery": [0, 2]}
_STYLE = {"text.parse_math": False, "svg.fonttype": "none", "pdf.fonttype": 42, "hatch.linewidth": 0.6}
_MAX_NAMED_LANES = 110
_MAX_LABEL_LENGTH = 32
_MOST_PRECEDENCES = 40
_MOST_DAYS_SHADED = 400
_FAR = 10_000  # days


def draw_gantt(solution: Result | Schedule, path: FilePath) -> None:
    """Draw a result or a schedule as .png, .svg or .pdf, by the suffix. Needs the `plot` extra."""
    style = require_gantt(path)
    with style.context(["default", _STYLE]), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = gantt_figure(as_result(solution))
        with progress(f"drawing {path}"), atomic_path(path) as temporary:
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

    schedule, instance, running = result.schedule, result.schedule.instance, plan_rows(result.schedule)
    rows, source, shown = running + rejected_rows(schedule), source_of(instance), Shown(instance)
    end, few = running[-1].end if running else exact(instance.horizon, instance.time_scale), len(rows) <= 25
    axis = _DateAxis(instance, rows, end, source.dating) if source.dating else _Axis(instance, rows, end)
    height = 1.9 + (0.33 if few else 0.15) * (min(len(rows), _MAX_NAMED_LANES) + 2)
    figure = Figure(figsize=((10 if few else 13) + 2 * bool(source.dating), height), layout="constrained")
    axes = figure.subplots()
    step = math.ceil(len(rows) / _MAX_NAMED_LANES)
    _draw_limits(axes, axis, rows, step)
    _draw_jobs(axes, axis, running, step)
    _draw_precedence(axes, axis, running, schedule)
    kept = map(source.kept, schedule.sequence + schedule.rejected)
    notes = [_note(row, why, shown, instance.cost_scale) for row, why in zip(rows, kept, strict=True)]
    _draw_axes(axes, rows, notes, step, few)
    if schedule.rejected:
        axes.axhline(len(running) - 0.5, color="#888888", linewidth=0.6)
    axis.mark(axes)
    axes.set_title(f"{_short(instance.name)}\n{verdict(result)}", loc="left", fontsize=11)
    figure.legend(loc="outside lower center", ncols=9, frameon=False, fontsize=9, columnspacing=1.2)
    return figure


def _draw_limits(axes: Any, axis: "_Axis", rows: list[PlanRow], step: int) -> None:
    """Due windows, release dates, deadlines and closed hours."""
    windows = [(lane, *window) for lane, row in enumerate(rows) if (window := axis.window(row))]
    _bars(axes, windows, 0.9, label="due window (for the job's end)", **_WINDOW)
    for field, (label, marker, colour) in _LIMITS.items():
        if marks := [
            (at, lane) for lane, row in enumerate(rows) if (at := axis.limit(row, field)) is not None
        ]:
            style = {"marker": marker, "color": colour, "markersize": 7 / step**0.5, "zorder": 3}
            axes.plot(*zip(*marks, strict=True), linestyle="", label=label, **style)
    if closed := [(len(rows) / 2, *span) for span in axis.closed]:
        _bars(axes, closed, len(rows) + 8 * step, label="closed", **_CLOSED)


def _draw_jobs(axes: Any, axis: "_Axis", rows: list[PlanRow], step: int) -> None:
    """A job's lane is its position. A setup is drawn right before its job, after any idle time."""
    machine, lanes = -1.4 * step, list(enumerate(rows))

    def work(times: list[tuple[int, Any, Any]], label: str, colour: str) -> None:
        spans = [(lane, *piece) for lane, start, end in times for piece in axis.pieces(start, end)]
        _bars(axes, spans, 0.52 * step, label=label, color=colour, linewidth=0.6)  # edged, to show the least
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


def _draw_precedence(axes: Any, axis: "_Axis", rows: list[PlanRow], schedule: Schedule) -> None:
    """From a job's end to its successor's start, unless others imply it, or too many would hide the jobs."""
    instance, lanes = schedule.instance, {job: lane for lane, job in enumerate(schedule.sequence)}
    first, lines = set(source_of(instance).first), []
    for before, after in instance.precedence.tolist():
        if after in lanes and before not in first and not instance.chains[1, before, after]:
            top, bottom = lanes[before], lanes[after]
            end, start = axis.place(rows[top].end), axis.place(rows[bottom].start, begins=True)
            lines.append(([end, end, start], [top, bottom, bottom]))
    for number, line in enumerate(lines if len(lines) <= _MOST_PRECEDENCES else ()):
        axes.plot(*line, label="_" * bool(number) + "precedence", **_PRECEDENCE)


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


def _note(row: PlanRow, kept: str, shown: Shown, cost_scale: int) -> str:
    off = row.earliness or row.tardiness
    parts = ["left out"] if row.start is None else [kept] if kept else []
    parts += [f"ends {shown.date(row.end_at)}"] if row.end_at else []
    parts += [f"{shown.duration(off)} {_state(row)}"] if off else []
    parts += [f"cost {shown.number(row.cost, cost_scale)}"] if off or row.cost else []
    return ", ".join(parts)


def _short(label: str) -> str:
    text = clean_label(label)
    return text if len(text) <= _MAX_LABEL_LENGTH else f"{text[:19]}…{text[-12:]}"


class _Axis:
    """Where times lie along the chart. It spans the schedule, and the windows that are not too far off."""

    def __init__(self, instance: Instance, rows: list[PlanRow], finish: Time) -> None:
        self._instance, self.closed = instance, list[Piece]()
        zero, end = self.place(0, begins=True), self.place(finish)
        length = end - zero
        dues = [self._due(row) for row in rows if row.due_end is not None]
        left = max(min([zero, *(due[0] for due in dues)]), zero - length / 2)
        right = min(max([end, *(due[1] for due in dues)]), end + length / 2)
        self._range = left - length / 100, right + length / 100

    def place(self, time: Time, *, begins: bool = False) -> float:
        return float(time)

    def pieces(self, start: Time, end: Time) -> list[Piece]:
        """The working parts of a span."""
        return [(float(start), float(end))] if self._scaled(start) < self._scaled(end) else []

    def window(self, row: PlanRow) -> Piece | None:
        """A window with one end runs to the edge."""
        start, end = self.limit(row, "due_start"), self.limit(row, "due_end")
        if start is None and end is None:
            return None
        return self._range[0] if start is None else start, self._range[1] if end is None else end

    def limit(self, row: PlanRow, field: str) -> float | None:
        """One of a job's own times, if it has it."""
        time = getattr(row, field)
        return None if time is None else float(time)

    def mark(self, axes: Any) -> None:
        unit = source_of(self._instance).unit
        axes.set_xlim(*self._range)
        axes.set_xlabel(f"time ({unit})" if unit else "time")

    def _due(self, row: PlanRow) -> Piece:
        """What the range should show of a window."""
        end = self.limit(row, "due_end") or 0.0
        return end, end

    def _scaled(self, time: Time) -> int:
        return round(Fraction(time) * self._instance.time_scale)


class _DateAxis(_Axis):
    """On the wall clock."""

    def __init__(self, instance: Instance, rows: list[PlanRow], finish: Time, dating: Dating) -> None:
        from matplotlib.dates import num2date

        self._dating = dating
        super().__init__(instance, rows, finish)
        left, right = (num2date(edge).replace(tzinfo=None, microsecond=0) for edge in self._range)
        breaks = dating.calendar.breaks(left, right) if (right - left).days <= _MOST_DAYS_SHADED else ()
        self.closed = [(_number(begin), _number(end)) for begin, end in breaks]

    def place(self, time: Time, *, begins: bool = False) -> float:
        return _number(self._dating.moment(self._instance, self._scaled(time), begins=begins))

    def pieces(self, start: Time, end: Time) -> list[Piece]:
        if self._scaled(start) >= self._scaled(end):
            return []
        first, last = self.place(start, begins=True), self.place(end)
        within = self.closed[
            bisect_right(self.closed, (first, first)) : bisect_right(self.closed, (last, last))
        ]
        edges = [first, *(edge for span in within for edge in span), last]
        return list(zip(edges[::2], edges[1::2], strict=True))

    def limit(self, row: PlanRow, field: str) -> float | None:
        dates = {"due_start": row.due_from, "due_end": row.due_by, "release_date": row.released}
        moment = dates.get(field, row.must_end_by)
        return moment and _number(moment.end if field in ("due_end", "deadline") else moment.at)

    def mark(self, axes: Any) -> None:
        from matplotlib import dates

        left, right = self._range
        days = right - left
        along, back, squeezed = self._scale()
        axes.set_xscale("function", functions=(along, back))
        axes.set_xlim(left, right)
        if days < 0.7:
            axes.xaxis.set_major_locator(dates.AutoDateLocator(minticks=4, maxticks=10))
            axes.xaxis.set_major_formatter(dates.DateFormatter("%H:%M" + ":%S" * (days < 0.005)))
        elif days < 36:  # a day's name stands between the lines at its midnights, if it has room
            midnights = np.arange(np.floor(left), np.ceil(right) + 1)
            edges = along(np.clip(midnights, left, right))
            shares = np.diff(edges) / (edges[-1] - edges[0])
            roomy = shares > 0.026
            names = [
                dates.num2date(day).strftime("%a\n%d" + " %b" * bool(share > 0.06))
                for day, share in zip(midnights[:-1][roomy], shares[roomy], strict=True)
            ]
            axes.set_xticks(midnights[1:-1], [])
            axes.set_xticks(back((edges[1:] + edges[:-1])[roomy] / 2), names, minor=True)
            axes.tick_params(axis="x", which="minor", length=0, labelsize=9 if days < 15 else 7.5)
        else:
            weeks = dates.WeekdayLocator(dates.MO, interval=1 + int(days / 100))
            axes.xaxis.set_major_locator(weeks if days < _MOST_DAYS_SHADED else dates.AutoDateLocator())
            axes.xaxis.set_major_formatter(
                dates.DateFormatter("%d %b" if days < _MOST_DAYS_SHADED else "%b %Y")
            )
        begins = f"the plan begins on {self._dating.calendar.start:%A %d %B %Y at %H:%M}"
        axes.set_xlabel(begins + "; closed hours are drawn narrower" * squeezed, fontsize=9)

    def _scale(self) -> tuple[Callable[[Any], Any], Callable[[Any], Any], bool]:
        """From a date to its place and back. Closed hours get at most a quarter of the width."""
        left, right = self._range
        closed = sum(end - begin for begin, end in self.closed)
        worked = right - left - closed
        weight = min(1, max(worked, 1e-6) / 3 / closed) if closed else 1
        knots = np.array([left - _FAR, *(edge for span in self.closed for edge in span), right + _FAR])
        places = np.cumsum([0, *(np.diff(knots) * np.resize([1, weight], len(knots) - 1))])
        return partial(np.interp, xp=knots, fp=places), partial(np.interp, xp=places, fp=knots), weight < 1

    def _due(self, row: PlanRow) -> Piece:
        assert row.due_by
        return _number(row.due_by.at), _number(row.due_by.end)


def _number(at: datetime) -> float:
    from matplotlib.dates import date2num

    return float(date2num(at))
