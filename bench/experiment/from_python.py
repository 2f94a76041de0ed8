"""The arguments of `bench.compare` and `assert_valid`, checked as the command line checks its flags."""

import math
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import psumaa
from bench.experiment.conduct import Ending, Experiment
from bench.experiment.selection import Sizes, chosen
from bench.methods import settings
from bench.methods.contenders import Contender, distinct
from instances import bundled
from psumaa import InputError, Instance


def run(
    contenders: list[Contender],
    *,
    sizes: Any,
    instances: Any,
    runs: int,
    seed: int,
    time_limit: Any,
    grid: Mapping[str, Any],
    **options: Any,
) -> Ending:
    """`options` are fields of `Experiment`. Ctrl-C is raised, so that no script goes on with half a table."""
    _require_whole("runs", runs, 1)
    _require_whole("seed", seed, 0)
    if options.get("workers") is not None:
        _require_whole("workers", options["workers"], 1)
    for name in ("grace", "reference_time_limit"):
        value = options.get(name)
        if value is not None and not (isinstance(value, Real) and 0 <= float(value) < math.inf):
            raise InputError(f"{name} is {value!r}; give a number of seconds")
    options |= {name: Path(options[name]) for name in ("bks", "out") if options.get(name) is not None}
    ending = Experiment(
        distinct(contenders),
        _instances(instances, None if sizes is None else Sizes.of(sizes)),
        range(int(seed), int(seed) + int(runs)),
        None if time_limit is None else settings.TimeLimit.of(time_limit),
        grid={key: settings.grid_values(key, values) for key, values in grid.items()},
        **options,
    ).run()
    if ending.interrupted:
        raise KeyboardInterrupt
    return ending


def _instances(given: Any, sizes: Sizes | None) -> list[Instance]:
    if given is None:
        return chosen(bundled, "the bundled suite", sizes)
    if isinstance(given, str | os.PathLike):
        return chosen(lambda sizes: psumaa.read_all(given, sizes=sizes), str(given), sizes)
    listed = list(given) if isinstance(given, Iterable) else [given]
    if not listed or not all(isinstance(instance, Instance) for instance in listed):
        raise InputError(f"instances is {given!r:.60}; give a path, or a list of psumaa.Instance")
    names = Counter(instance.name for instance in listed)
    named = [
        each.changed(name=f"{each.name}-{number}") if names[each.name] > 1 else each
        for number, each in enumerate(listed, 1)
    ]
    return chosen(
        lambda sizes: [each for each in named if not sizes or len(each) in sizes], "the list", sizes
    )


def _require_whole(name: str, value: Any, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) < 10**18:
        raise InputError(f"{name} is {value!r}; give a whole number from {least}")
