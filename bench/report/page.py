"""Write the report's files: one HTML page that needs no other, and its figures and tables for a paper."""

import base64
import json
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import jinja2
import pandas as pd

from bench.report.figures import FIGURES, pictures
from bench.report.grouping import Grouping
from bench.report.statistics import interval_table, rank_table, wilcoxon_table
from bench.report.summary import budget_note, instance_table, per_instance, size_table, wide_table
from bench.report.tables import Table
from bench.store.frames import Results
from psumaa.atomic import make_folder, require_writable, write_atomically

_TABLES = ("wide", "sizes", "intervals", "ranks", "tests", "instances")
_TABLE_FILES = {"md": "markdown", "tex": "latex", "csv": "csv"}


def write_report(
    results: Results, folder: Path, target: float, grouping: Grouping, value: str | None = None
) -> None:
    """Write `report.html`, `figures/` and `tables/` into a folder."""
    for name in sorted(_all_files()):
        make_folder((folder / name).parent)
        require_writable(folder / name)
    groups = Grouping() if grouping.by_instance else grouping
    runs, keys = results.runs, [key for key in groups.keys(results) if key != "budget"]
    tables, figures = [wide_table(results, grouping, value), size_table(results, groups)], []
    statistics, methods = {}, list(runs["method"].cat.categories)
    for budget, own in results.by_budget().items():
        instances = groups.classified(results, per_instance(own.runs))
        intervals = interval_table(instances, keys)
        statistics[budget] = intervals, rank_table(instances), wilcoxon_table(instances)
        figures += pictures(
            own.runs, instances, intervals.frame, target, bool(results.unfinished), budget, methods
        )
    for parts in zip(*statistics.values(), strict=True):
        if found := {budget: part for budget, part in zip(statistics, parts, strict=True) if len(part.frame)}:
            tables.append(_marked(_joined(found), results))
    tables.append(instance_table(results))

    contents: dict[str, str | bytes] = {}
    for table in tables:
        contents |= {
            f"tables/{table.name}.{suffix}": table.render(form) for suffix, form in _TABLE_FILES.items()
        }
    for figure in figures:
        contents |= {f"figures/{figure.name}.png": figure.png, f"figures/{figure.name}.pdf": figure.pdf}
    template = files("bench.report").joinpath("page.html").read_text("utf-8")
    contents["report.html"] = jinja2.Template(template, autoescape=True, trim_blocks=True).render(
        title=folder.resolve().name,
        unfinished=results.unfinished,
        runs=len(runs),
        failed=runs["failure"].notna().sum(),
        instances=len(runs[["set", "instance"]].drop_duplicates()),
        tables={table.name: table for table in [*tables, _method_table(runs), _machine_table(runs)]},
        figures=[(figure, base64.b64encode(figure.png).decode()) for figure in figures],
    )
    for name, content in contents.items():
        write_atomically(folder / name, content)
    by_budget = (path for name in FIGURES for path in folder.glob(f"figures/{name}-limit-*.p[nd][gf]"))
    for name in {*_all_files(), *(f"figures/{path.name}" for path in by_budget)} - contents.keys():
        (folder / name).unlink(missing_ok=True)  # an earlier report's, which would pass for this one's


def _all_files() -> set[str]:
    tables = {f"tables/{name}.{suffix}" for name in _TABLES for suffix in _TABLE_FILES}
    return {"report.html", *tables, *(f"figures/{name}.{end}" for name in FIGURES for end in ("png", "pdf"))}


def _joined(tables: dict[str, Table]) -> Table:
    """One table of those of each budget. A note that all of them have stands once."""
    first = next(iter(tables.values()))
    if "" in tables:
        return first
    frame = pd.concat({budget: table.frame for budget, table in tables.items()}, names=["budget"])
    shared = [note for note in first.notes if all(note in table.notes for table in tables.values())]
    own = [
        budget_note(budget, note)
        for budget, table in tables.items()
        for note in table.notes
        if note not in shared
    ]
    notes = ["Each time limit is an experiment of its own.", *shared, *own]
    return replace(
        first, frame=frame.reset_index("budget").reset_index(drop=True), notes=notes, naming=first.naming + 1
    )


def _marked(table: Table, results: Results) -> Table:
    if not results.unfinished:
        return table
    return replace(
        table, frame=table.frame.assign(unfinished="yes"), notes=[results.unfinished, *table.notes]
    )


def _method_table(runs: pd.DataFrame) -> Table:
    rows = []
    for method, own in runs.groupby("method", observed=True):
        run = own.iloc[0]
        rows.append(
            {
                "method": method,
                "source": run["method_source"],
                "parameters": ", ".join(
                    f"{key}={value}" for key, value in json.loads(run["parameters"]).items()
                ),
                "time_limits": _limits(own),
                "seeds": f"{own['seed'].min()} to {own['seed'].max()}",
                "code": run["method_code"][:12],
                "last_run": own["finished"].max()[:16].replace("T", " ") + " UTC",
            }
        )
    return Table("methods", "Methods", pd.DataFrame(rows))


def _limits(runs: pd.DataFrame) -> str:
    if runs["budget"].nunique() > 1:
        return ", ".join(runs["budget"].unique().sort_values())
    limits = runs["time_limit"].astype(float)
    given = " to ".join(f"{limit:g}" for limit in sorted({limits.min(), limits.max()})) + " s"
    return ", or ".join([given] * bool(limits.notna().any()) + ["its own rule"] * bool(limits.isna().any()))


def _machine_table(runs: pd.DataFrame) -> Table:
    rows = []
    for text, count in runs["environment"].value_counts().items():
        environment = json.loads(text)
        machine = "{host}: {processor}, {cores} cores, {system}".format(**environment["machine"])
        versions = ", ".join(f"{name} {version}" for name, version in environment["versions"].items())
        rows.append({"machine": machine, "versions": versions, "runs": count})
    return Table("machines", "Machines", pd.DataFrame(rows))
