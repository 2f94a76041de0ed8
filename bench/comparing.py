"""`bench compare` as a function."""

import inspect
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from bench.experiment.options import Methods, Options
from bench.experiment.selection import AnySizes, Sets, Sizes, read_sets
from bench.report.grouping import Grouping
from bench.report.summary import raise_contradiction, table_of
from bench.report.tables import FORMATS, Table
from bench.store.frames import Results
from psumaa import InputError
from psumaa.packages import own_packages, refuse_mistaken_imports

if TYPE_CHECKING:
    from bench.experiment.experiment import Ending


@dataclass(frozen=True, eq=False)
class Comparison:
    """`table` has the columns of `--format json`, and `runs` those of `load_runs`. It prints as the table.

    `notes` are the lines that stand under the table.
    """

    table: pd.DataFrame
    runs: pd.DataFrame
    notes: list[str]
    _table: Table | None = None

    @classmethod
    def of(cls, results: Results, table: Table) -> Self:
        raise_contradiction(results.runs)
        return cls(table.frame, results.decoded(), list(table.notes), table)

    def render(self, format: str = "table") -> str:
        """The table with its notes, as `--format` prints it."""
        if format not in FORMATS:
            raise InputError(f"the format is {format!r}; choose from {', '.join(FORMATS)}")
        return (self._table or Table("", "", self.table, self.notes)).render(format)

    def __repr__(self) -> str:
        return self.render().rstrip()


def compare(
    methods: Methods = "aga",
    *,
    sizes: AnySizes | None = None,
    instances: Sets | None = None,
    group_by: str | Iterable[str] | None = None,
    wide: bool = False,
    value: str | None = None,
    **options: Any,
) -> Comparison:
    """Run methods on instances, and measure them against the references.

    A method is a function, or any text that `--methods` takes; give one, a list, or a dict by label. The
    keywords are the flags of the same names. Without `progress`, only failures go to standard error.
    """
    grouping = Grouping.of(group_by)
    results, _, advice = run_experiment(methods, instances, sizes, Options(**options), grouping)
    sys.stderr.writelines(f"{line}\n" for line in advice)
    return Comparison.of(results, table_of(results, grouping, wide, value))


# Name the options, so that help() shows them and a notebook completes them.
*_NAMED, _ = inspect.signature(compare).parameters.values()
compare.__signature__ = inspect.Signature([*_NAMED, *inspect.signature(Options).parameters.values()])  # type: ignore[attr-defined]


def run_experiment(
    methods: Methods, instances: Sets | None, sizes: AnySizes | None, options: Options, grouping: Grouping
) -> "Ending":
    """Ctrl-C is raised, so that no script goes on with half a table."""
    refuse_mistaken_imports()
    parsed = options.methods(methods)  # while the names of modules still mean the caller's
    with own_packages():
        from bench.experiment.experiment import Experiment

        experiment = Experiment(parsed, read_sets(instances, Sizes.of(sizes)), options)
        grouping.check(instance.name for instance in experiment.instances)
        ending = experiment.run(fork=True)
    if ending.interrupted:
        raise KeyboardInterrupt
    return ending
