"""What `bench solve` prints: its progress, and then the plans."""

import json
import sys
import textwrap
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Self

from psumaa import Instance, NoScheduleError, Result, Schedule
from psumaa.formats.solutions.earlier import Changes, Earlier
from psumaa.formats.solutions.plan import (
    PlanRow,
    Shown,
    date_fields,
    figures,
    number_fields,
    own_order,
    plan_rows,
    rejected_rows,
    total_cost,
    totals,
    verdict,
)
from psumaa.formats.solutions.writing import solution_json
from psumaa.formats.source import source_of
from psumaa.formats.text.json_text import document_text, value_text
from psumaa.formats.text.numbers import exact, rounded

_TITLES = {"earliness": "early", "tardiness": "late", "release_date": "release", "start_at": "start"}
_TITLES |= {"end_at": "end", "due_by": "due", "released": "release", "must_end_by": "deadline"}
_MOST_LISTED = 12


@dataclass(frozen=True)
class Outcome:
    """A result, or why there is none."""

    instance: Instance
    method: str
    seed: int
    seconds: float
    result: Result | None = None
    failure: NoScheduleError | None = None
    initial: Schedule | None = None
    earlier: Earlier | None = None

    @property
    def interrupted(self) -> bool:
        return any(each.interrupted for each in (self.result, self.failure) if each)

    @property
    def status(self) -> str:
        return self.result.status if self.result else self.failure.status if self.failure else "unknown"


def show(outcome: Outcome, *, as_json: bool, alone: bool) -> None:
    """One plan. The JSON of several is left for `show_parts`."""
    result = outcome.result
    if as_json and alone:
        print(_json(outcome), end="")
    elif result and not as_json:
        print(_text(outcome, result) + "\n" * (not alone))
    sys.stdout.flush()
    if result:
        notes = ["Interrupted: this is the best schedule found so far."] * result.interrupted + list(
            result.notes
        )
    else:
        cause = str(outcome.failure).removeprefix(f"{outcome.instance.name}: ")
        notes = [f"error: {outcome.instance.name}: {outcome.status}: {cause}"]
    for note in notes:
        print(note, file=sys.stderr)


def show_parts(outcomes: Sequence[Outcome], by: str, as_json: bool) -> None:
    """What all the plans of `--by` come to."""
    results = [outcome.result for outcome in outcomes if outcome.result]
    total = sum((_cost(result.schedule) for result in results), Fraction())
    statuses = {outcome.status for outcome in outcomes}
    status = next((each for each in ("infeasible", "unknown", "feasible") if each in statuses), "optimal")
    if outcomes and outcomes[-1].interrupted:  # some plans may not have been begun
        status = "unknown"
    whole = status in ("optimal", "feasible")
    if as_json and outcomes:
        plans = ",\n".join(textwrap.indent(_json(outcome).rstrip(), "    ") for outcome in outcomes)
        cost = f"{exact(*total.as_integer_ratio()):f}" if whole else "null"
        members = {
            "by": json.dumps(by),
            "status": json.dumps(status),
            "cost": cost,
            "plans": f"[\n{plans}\n  ]",
        }
        print(document_text(members, None), end="")
    elif whole and len(results) > 1:
        print(f"All {len(results)} plans together cost {rounded(*total.as_integer_ratio()):f}.")


def _cost(schedule: Schedule) -> Fraction:
    return Fraction(schedule.scaled_cost, schedule.instance.cost_scale)


def _json(outcome: Outcome) -> str:
    if outcome.result:
        more = {"initial_cost": f"{total_cost(outcome.initial):f}"} if outcome.initial else {}
        if outcome.earlier:
            changes = outcome.earlier.changes(outcome.result.schedule)
            moved = [{"job": job, "by": by} for job, by in changes.moved.items()]
            more["changes"] = value_text(changes._asdict() | {"moved": moved})
        return solution_json(outcome.result, versioned=False, more=more)
    failure = outcome.failure
    bound = failure.scaled_bound if failure and not failure.proven else None
    members = {"instance": outcome.instance.name, "method": outcome.method, "seed": outcome.seed}
    members |= {"status": outcome.status, "cost": None}
    members |= {"lower_bound": None if bound is None else outcome.instance.user_cost(bound)}
    members |= {"seconds": round(outcome.seconds, 6), "cause": str(failure), "schedule": None}
    return document_text({key: json.dumps(value) for key, value in members.items()}, None)


def _text(outcome: Outcome, result: Result) -> str:
    instance, schedule, shown = outcome.instance, result.schedule, Shown(outcome.instance)
    rows, changes = plan_rows(schedule), outcome.earlier.changes(schedule) if outcome.earlier else None
    jobs = f"{len(instance)} job{'s' * (len(instance) > 1)}"
    parts = [
        f"{instance.name}: {jobs}, method {outcome.method}, seed {result.seed}, {result.seconds:.2f} s",
        _table(rows, _notes(schedule, changes, shown), instance, shown) if rows else "No job runs.",
        "\n".join(_lists(schedule, rows, changes, shown)),
        _summary(schedule, outcome.initial, shown) if len(instance) > 1 else "",
        "\n".join([verdict(result), *_totals(schedule, shown), *_saved(result, outcome.initial, changes)]),
    ]
    return "\n\n".join(filter(None, parts))


def _notes(schedule: Schedule, changes: Changes | None, shown: Shown) -> list[str]:
    """For each job that runs: whether it had to stay, and how it differs from the earlier plan."""
    source, labels, news = source_of(schedule.instance), schedule.instance.labels, {}
    if changes:
        news = {job: shown.shift(by) if by else "moved" for job, by in changes.moved.items()}
        news |= dict.fromkeys(changes.new, "new")
    return [", ".join(filter(None, [source.kept(job), news.get(labels[job])])) for job in schedule.sequence]


def _lists(schedule: Schedule, rows: list[PlanRow], changes: Changes | None, shown: Shown) -> Iterator[str]:
    """The jobs that a planner must tell someone of."""
    scale = schedule.instance.cost_scale
    lists = {
        "Late": [f"{row.job} ({shown.duration(row.tardiness)})" for row in rows if row.tardiness],
        "Left out": [f"{row.job} (cost {shown.number(row.cost, scale)})" for row in rejected_rows(schedule)],
    }
    if changes:
        moved = [f"{job} ({shown.shift(by)})" if by else job for job, by in changes.moved.items()]
        lists |= {"New": changes.new, "Gone": changes.gone, "Moved": moved or ["none"]}
    for title, items in lists.items():
        more = len(items) - _MOST_LISTED if title in ("Late", "New", "Moved") else 0  # the table has these
        if items:
            yield f"{title}: " + ", ".join([*items[:_MOST_LISTED], f"and {more} more"] if more > 1 else items)


def _totals(schedule: Schedule, shown: Shown) -> Iterator[str]:
    instance, found = schedule.instance, totals(schedule)
    if "makespan" in found:
        cost = rounded(instance.makespan_cost * schedule.makespan, instance.cost_scale)
        yield f"The makespan is {shown.duration(found['makespan'])}, which costs {cost:f}."
    if "profit" in found:
        profit = shown.number(found["profit"], instance.cost_scale)
        yield f"With the rejection costs as revenues, the profit is {profit}."


def _saved(result: Result, initial: Schedule | None, changes: Changes | None) -> Iterator[str]:
    if initial:
        before, saved = _cost(initial), _cost(initial) - _cost(result.schedule)
        cost, saving = (f"{rounded(*value.as_integer_ratio()):f}" for value in (before, saved))
        gain = (
            f"this saves {saving} ({float(100 * saved / before):.3g}%)" if saved > 0 else "nothing was saved"
        )
        updated = ", with today's jobs," * bool(changes and (changes.new or changes.gone))
        yield f"The initial plan{updated} costs {cost}, so {gain}."


def _table(rows: list[PlanRow], notes: list[str], instance: Instance, shown: Shown) -> str:
    from tabulate import tabulate

    fields, dates = number_fields(rows), [field for field in date_fields(rows) if field != "setup_at"]
    costs = [field for field in ("setup_cost", "late_fee", "cost") if field in fields]
    if dates:
        times = ["setup", *dates, "earliness", "tardiness"]
    else:
        times = [*fields[:5], *(field for field in fields[8:] if field not in costs), *fields[5:7]]

    def column(field: str) -> list[str]:
        values = [getattr(row, field) for row in rows]
        if field in dates:
            return list(map(shown.date, values))
        if field in ("earliness", "tardiness"):
            values = [value or None for value in values]
        if field in costs:
            return _aligned(
                values, [getattr(row, each) for row in rows for each in costs], instance.cost_scale
            )
        if dates:
            return ["" if value is None else shown.duration(value) for value in values]
        return _aligned(values, [getattr(row, each) for row in rows for each in times], instance.time_scale)

    headers = ["job", *(_TITLES.get(field, field.replace("_", " ")) for field in (*times, *costs))]
    columns = [[row.job for row in rows], *map(column, (*times, *costs))]
    sides = ["left", *("left" if field in dates else "right" for field in (*times, *costs))]
    if any(notes):
        headers, columns, sides = [*headers, "note"], [*columns, notes], [*sides, "left"]
    return tabulate(list(zip(*columns, strict=True)), headers, disable_numparse=True, colalign=sides)


def _aligned(values: list[Decimal | None], alike: list[Decimal | None], scale: int) -> list[str]:
    """With as many places as any of those alike has; but thirds and the like are cut short."""
    places = max(-int(value.as_tuple().exponent) for value in alike if value is not None)
    places = places if 10**18 % scale == 0 else min(places, max(2, len(str(scale)) - 2))
    return ["" if value is None else f"{value:.{places}f}" for value in values]


def _summary(schedule: Schedule, initial: Schedule | None, shown: Shown) -> str:
    from tabulate import tabulate

    plans = {"this plan": schedule, "the rows' own order": own_order(schedule.instance)}
    plans |= {"the initial plan": initial} if initial else {}

    def row(title: str, plan: Schedule | None) -> list[str]:
        if plan is None:
            return [title, "cannot be run", "", "", ""]
        found = figures(plan)
        finish = shown.date(found.finish_at) or shown.duration(found.finish)
        cost = rounded(plan.scaled_cost, plan.instance.cost_scale)
        return [title, f"{cost:f}", str(found.late_jobs), shown.duration(found.setup_time), finish]

    headers = ["", "cost", "late jobs", "setup time", "finish"]
    cells = [row(*each) for each in plans.items()]
    return tabulate(cells, headers, disable_numparse=True, colalign=["left", *["right"] * 4])


class SolveProgress:
    """A `progress` callback, for use in a `with` block.

    A terminal gets one line that is redrawn, and a log a new line when there is news. A thread draws, so
    that an improvement right after another shows even if the solver is then silent for long.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._live = sys.stderr.isatty()
        self._latest: tuple[int, int | None] = (0, None)
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._draw, daemon=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        if self._thread.is_alive():
            self._thread.join()

    def __call__(self, cost: int, bound: int | None) -> None:
        self._latest = cost, bound
        if self._thread.ident is None:
            self._thread.start()

    def _draw(self) -> None:
        started, shown, width = time.monotonic(), "", 0
        while True:
            state = self._describe(*self._latest)
            line = f"{time.monotonic() - started:6.1f} s  {state}"
            if self._live:
                width = max(width, len(line))
                print(f"\r{line:{width}}", end="", file=sys.stderr, flush=True)
            elif state != shown:
                print(line, file=sys.stderr, flush=True)
            shown = state
            if self._done.wait(0.2 if self._live else 1.0):
                break
        if self._live:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)

    def _describe(self, cost: int, bound: int | None) -> str:
        scale = self._instance.cost_scale
        found = (
            "no schedule yet" if cost > self._instance.worst_cost else f"cost {rounded(int(cost), scale):f}"
        )
        return found + ("" if bound is None else f"  lower bound {rounded(int(bound), scale, down=True):f}")
