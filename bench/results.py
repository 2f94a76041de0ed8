"""Stored runs as a pandas DataFrame, and `bench report` as a function."""

import warnings
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from bench.comparing import Comparison
from bench.experiment.selection import AnySizes, Sizes
from bench.methods.parameters import split_list
from bench.report.grouping import Grouping
from bench.report.summary import table_of
from bench.store import frames
from bench.store.database import Store
from psumaa import InputError, InputWarning
from psumaa.atomic import FilePath
from psumaa.errors import import_extra
from psumaa.packages import own_packages

__all__ = ["load_runs", "report"]

Names = str | Iterable[str] | None

_ONE_RUN = ["method_source", "method_code", "parameters", "time_limit", "instance_hash", "seed"]


def load_runs(folder: FilePath, *, superseded: bool = False) -> pd.DataFrame:
    """The runs in an `--out` folder, a row each. A failed run has a `failure` and an infinite `deviation`.

    `superseded` adds the runs of earlier versions of a method or an instance, those that were made again,
    and the solves of references. An unfinished experiment gives a warning, and a column `unfinished`.
    """
    with Store(folder, write=False) as store:
        results = frames.everything(store) if superseded else frames.current(store)
    if results.unfinished:
        warnings.warn(f"{folder}: {results.unfinished}", InputWarning, stacklevel=2)
    return results.decoded()


def report(
    folder: FilePath,
    *,
    methods: Names = None,
    sizes: AnySizes | None = None,
    sets: Names = None,
    group_by: Names = None,
    wide: bool = False,
    value: str | None = None,
    target: float = 1.0,
    out: FilePath | None = None,
) -> Comparison:
    """The table of the runs in an `--out` folder, or of a part. The keywords are `bench report`'s flags.

    The page, the figures and the tables' files are written only if `out` names a folder for them.
    """
    grouping = Grouping.of(group_by)
    results, _ = read_part(folder, methods, Sizes.of(sizes), sets, grouping)
    table = table_of(results, grouping, wide, value)
    if out is not None:
        with own_packages():
            page = import_extra("bench.report.page", "report", "bench report")
            page.write_report(results, Path(out), target, grouping, value)
    return Comparison.of(results, table)


def read_part(
    folder: FilePath, methods: Names, sizes: Sizes | None, sets: Names, grouping: Grouping
) -> tuple[frames.Results, int]:
    """The chosen runs, and how many are left out as their method or instance has changed since.

    Names are given in a list, or with commas between them.
    """
    with Store(folder, write=False) as store:
        results = frames.current(store)
        earlier = store.runs_of_current_labels() - len(results.runs.drop_duplicates(_ONE_RUN))
    if results.runs.empty:
        raise InputError(f"{folder}: holds no runs yet; make some with bench compare --out {folder}")
    for column, given in {"set": sets, "method": methods}.items():
        if given is not None:
            there, texts = set(results.asked[column]), [given] if isinstance(given, str) else map(str, given)
            names = [
                name.strip() for text in texts for name in ([text] if text in there else split_list(text))
            ]
            results = results.only(column, list(dict.fromkeys(names)), ",".join(names))
    if sizes:
        results = results.only("size", sizes, sizes.text)
    grouping.check(results.asked["instance"])
    return results, earlier
