"""From the methods that were named to those that run: one for each point of a grid, and equal time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from bench.methods.contenders import Contender, distinct
from bench.methods.settings import written
from bench.runner.dispatch import Runner
from psumaa import InputError

Grid = Mapping[str, Sequence[Any]]

_ENDLESS = {"generations": 10**15}  # the counts that apply even when there is a time limit


def over_grid(contenders: Sequence[Contender], grid: Grid, runner: Runner) -> list[Contender]:
    """Each method at every combination of the parameters that it takes and has no value for."""
    variants, used = [], set()
    for contender in contenders:
        taken = runner.describe(contender).parameters if grid else ()
        keys = [key for key in grid if (taken is None or key in taken) and key not in contender.parameters]
        used.update(keys)
        for values in product(*(grid[key] for key in keys)):
            point = dict(zip(keys, values, strict=True))
            label = _labelled(contender.label, point)
            variants.append(replace(contender, label=label, parameters={**contender.parameters, **point}))
    for key in (key for key in grid if key not in used and not runner.interrupted):
        raise InputError(f"--grid {key}: no method takes this parameter, or each has a value for it already")
    return distinct(variants)


def using_whole_limit(contender: Contender, runner: Runner) -> Contender:
    """A built-in heuristic without the counts that end it by default."""
    taken = (runner.describe(contender).parameters or ()) if contender.trusted else ()
    endless = {key: count for key, count in _ENDLESS.items() if key in taken}
    return replace(contender, parameters={**endless, **contender.parameters})


def _labelled(label: str, point: Mapping[str, Any]) -> str:
    listed = ",".join(f"{key}={written(value)}" for key, value in point.items())
    if not listed:
        return label
    return f"{label[:-1]},{listed}]" if label.endswith("]") and "=" in label else f"{label}[{listed}]"
