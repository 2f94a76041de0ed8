"""Write the report's files: one HTML page that needs no other, and its figures and tables for a paper."""

import base64
import json
from importlib.resources import files
from pathlib import Path

import jinja2
import pandas as pd

from bench.report.figures import pictures
from bench.report.statistics import interval_table, wilcoxon_table
from bench.report.summary import instance_table, size_table
from bench.report.tables import Table
from psumaa import InputError
from psumaa.atomic import write_atomically

_TABLE_FILES = {"md": "markdown", "tex": "latex", "csv": "csv"}


def write_report(runs: pd.DataFrame, folder: Path, target: float) -> Path:
    """Write `report.html`, `figures/` and `tables/` into a folder, and return the page's path."""
    instances = instance_table(runs)
    intervals = interval_table(instances.frame)
    tables = [size_table(runs), intervals, wilcoxon_table(instances.frame), instances]
    tables = [table for table in tables if len(table.frame)]
    figures = pictures(runs, instances.frame, intervals.frame, target)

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
        runs=len(runs),
        failed=runs["failure"].notna().sum(),
        instances=runs["instance"].nunique(),
        tables={table.name: table for table in [*tables, _method_table(runs), _machine_table(runs)]},
        figures=[(figure, base64.b64encode(figure.png).decode()) for figure in figures],
    )
    for name, content in contents.items():
        try:
            (folder / name).parent.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{error.filename}: cannot create ({error.strerror}); check the folder"
            ) from None
        write_atomically(folder / name, content)
    return folder / "report.html"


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
                "time_limit": "its own rule" if pd.isna(run["time_limit"]) else f"{run['time_limit']:g} s",
                "seeds": f"{own['seed'].min()} to {own['seed'].max()}",
                "code": run["method_code"][:12],
                "last_run": own["finished"].max()[:16].replace("T", " ") + " UTC",
            }
        )
    return Table("methods", "Methods", pd.DataFrame(rows))


def _machine_table(runs: pd.DataFrame) -> Table:
    rows = []
    for text, count in runs["environment"].value_counts().items():
        environment = json.loads(text)
        machine = "{host}: {processor}, {cores} cores, {system}".format(**environment["machine"])
        versions = ", ".join(f"{name} {version}" for name, version in environment["versions"].items())
        rows.append({"machine": machine, "versions": versions, "runs": count})
    return Table("machines", "Machines", pd.DataFrame(rows))
