"""A table as plain text, Markdown, LaTeX, CSV or JSON. In each, names stay text."""

import csv
import io
import json
import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from tabulate import tabulate

from bench.report import latex
from psumaa.formats.text.cells import as_text

# The heading and number format of each column. Any other column is text under its own name.
_NUMBERS = {
    "size": ("jobs", ""),
    "instances": ("instances", ""),
    "proven": ("proven", ""),
    "runs": ("runs", ".6g"),
    "failed": ("failed", ""),
    "reference": ("reference", ".15g"),
    "best_cost": ("best cost", ".15g"),
    "mean_cost": ("mean cost", ".1f"),
    "cost": ("cost", ".15g"),
    "lower_bound": ("lower bound", ".15g"),
    "mean_deviation": ("mean dev %", ".2f"),
    "best_deviation": ("best dev %", ".2f"),
    "hit_rate": ("hit %", ".1f"),
    "seconds": ("seconds", ".3f"),
    "time_limit": ("time limit", ".6g"),
    "claimed_gap": ("claimed gap %", ".2f"),
    "missing": ("missing", ""),
    "proofs_from_file": ("from file", ""),
    "certified": ("certified", ""),
    "mean_rank": ("mean rank", ".2f"),
    "low": ("95% low", ".2f"),
    "high": ("95% high", ".2f"),
    "wins": ("wins", ""),
    "ties": ("ties", ""),
    "losses": ("losses", ""),
    "p": ("p", ".2g"),
    "friedman_p": ("p (Friedman)", ".2g"),
    "p_holm": ("p (Holm)", ".2g"),
}
FORMATS = ("table", "markdown", "latex", "csv", "json")
FIGURE_COLUMNS = frozenset(_NUMBERS)
_BEST = {"table": "brackets", "markdown": "bold", "latex": "bold"}  # how each form marks a row's best


@dataclass(frozen=True)
class Table:
    """`name` is the stem of the table's files. An infinite figure shows as "failed", and NaN as "-".

    `shown` holds, by column, text that a reader sees in place of the figures. `named` are columns of figures
    under the user's own names. `best` has the (row, column) of each figure to set in bold. The first `naming`
    columns say what a row stands for.
    """

    name: str
    title: str
    frame: pd.DataFrame
    notes: Sequence[str] = ()
    shown: Mapping[str, Sequence[str]] = field(default_factory=dict)
    named: Collection[str] = ()
    best: Collection[tuple[int, str]] = ()
    naming: int = 1

    @property
    def columns(self) -> list[str]:
        """Those that a reader sees. The notes name the files of the proofs, and a budget gives the limit."""
        hidden = {"proof_file", *(["time_limit"] if "budget" in self.frame else [])}
        return [column for column in self.frame if column not in hidden or column in self.named]

    @property
    def headings(self) -> list[str]:
        return [one_line(each) if each in self.named else heading(each) for each in self.columns]

    @property
    def alignments(self) -> list[str]:
        return ["right" if each in _NUMBERS or each in self.named else "left" for each in self.columns]

    def cells(self, escape: Callable[[str], str] = str, best: str = "{}") -> list[list[str]]:
        """The rows as a reader sees them. `best` is the format of a row's best figures."""
        columns = self.columns
        return [
            [
                (best if (index, each) in self.best else "{}").format(
                    escape(self.shown[each][index] if each in self.shown else _cell(each, row))
                )
                for each in columns
            ]
            for index, row in enumerate(self.frame.to_dict("records"))
        ]

    def notes_for(self, form: str) -> list[str]:
        legend = [f"The best of each row is in {_BEST[form]}."] if self.best else []
        return [*map(one_line, self.notes), *legend]

    def render(self, form: str) -> str:
        """The text in one of the forms of `--format`. CSV has no room for the notes."""
        if form == "json":
            rows = [
                {key: _plain(value) for key, value in row.items()} for row in self.frame.to_dict("records")
            ]
            return json.dumps({"rows": rows, "notes": list(self.notes)}, indent=1) + "\n"
        if form == "csv":
            return to_csv(self.frame)
        if form == "latex":
            return latex.table(self._latex_columns(), self.notes_for(form), self.naming)
        if form == "markdown":
            return self._laid_out("pipe", _markdown, "**{}**", self.notes_for(form), "\n\n")
        return self._laid_out("simple", str, "[{}]", self.notes_for("table"), "\n")

    def _latex_columns(self) -> list[latex.Column]:
        """Without the references' status, which their marks and the notes give in less room."""
        rows = self.cells()
        return [
            latex.Column(
                title,
                side == "left",
                [row[at] for row in rows],
                {row for row, each in self.best if each == column},
            )
            for at, (column, title, side) in enumerate(
                zip(self.columns, self.headings, self.alignments, strict=True)
            )
            if column != "reference_status"
        ]

    def _laid_out(
        self, layout: str, escape: Callable[[str], str], best: str, notes: list[str], between: str
    ) -> str:
        headings, cells = list(map(escape, self.headings)), self.cells(escape, best)
        text = tabulate(
            cells, headings, layout, disable_numparse=True, colalign=self.alignments if cells else None
        )
        return f"{text}\n\n{between.join(map(escape, notes))}\n" if notes else f"{text}\n"


def heading(column: str) -> str:
    column = "time_limit" if column == "budget" else column
    return _NUMBERS[column][0] if column in _NUMBERS else column.replace("_", " ")


def figure_text(column: str, value: float | None) -> str:
    if value is None or math.isnan(value):
        return "-"
    if column not in _NUMBERS and math.isfinite(value):  # a user's detail
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.4g}"
    return "failed" if math.isinf(value) else format(value, _NUMBERS[column][1])


def to_csv(frame: pd.DataFrame) -> str:
    """CSV in which no text can be taken for a formula. A figure without a value is empty."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(as_text, frame.columns))
    columns = (frame[column].tolist() for column in frame)
    for row in zip(*columns, strict=True):
        writer.writerow([as_text(value) if isinstance(value, str) else _plain(value) for value in row])
    return text.getvalue()


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return None if not math.isfinite(value) else int(value) if value.is_integer() else value
    return value


def _cell(column: str, row: dict[str, Any]) -> str:
    value = row[column]
    if column == "proof" and isinstance(row["proof_file"], str):
        return one_line(Path(row["proof_file"]).name)
    if isinstance(value, str):
        return one_line(value)
    marked = (column == "proven" and value < row["instances"]) or (
        column == "reference" and row["reference_status"] != "proven"
    )
    return figure_text(column, value) + "*" * (marked and math.isfinite(value))


def one_line(text: str) -> str:
    """Text with a space for each line end and control character."""
    return "".join(char if char.isprintable() else " " for char in text)


def _markdown(text: str) -> str:
    escaped = re.sub(r"[\\`*_\[\]|~$#]", r"\\\g<0>", text)
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
