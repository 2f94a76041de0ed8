"""Find a method by name, and run it.

A method is a function `(instance, seed, time_limit, **parameters)`, given as it is or registered under the
entry-point group `psumaa.methods`. It may also name the keywords `workers`, `progress` and `initial`, and
may carry two attributes. `prepare` is a function that is called once before any clock starts. `rules` names
the keywords of `Instance` that it handles, beyond the `ASSUMED_RULES`.
"""

import copy
import inspect
import math
import os
import random
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Set
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial, wraps
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from psumaa.answers import as_result
from psumaa.atomic import FilePath, require_writable
from psumaa.certificates import certified
from psumaa.clock import Clock, Progress
from psumaa.errors import InputError, NoScheduleError, ScheduleError, SolverError
from psumaa.instance import FullArrays, Instance, WideArrays
from psumaa.model import HARD_WINDOWS, PAIR_RULES, require_rules, unhandled_rules
from psumaa.packages import own_packages, refuse_mistaken_imports, users_packages
from psumaa.result import Result
from psumaa.schedule import Schedule
from psumaa.warmup import WarmUp, warm_up

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

Method = Callable[..., Any]
AnyMethod = TypeVar("AnyMethod", bound=Method)
GROUP = "psumaa.methods"
FUNCTION_SECONDS = 10.0  # what a user's function is told without a time limit, as in an experiment
ASSUMED_RULES = HARD_WINDOWS | PAIR_RULES  # users' methods got these before they could declare any

_prepared: list[Method] = []


def solve(
    instance: Instance,
    method: str | Method = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    *,
    workers: int = 1,
    progress: Progress | None = None,
    initial: Schedule | Iterable[int] | None = None,
    certificate: FilePath | None = None,
    **parameters: Any,
) -> Result:
    """Solve an instance with a registered method, or with a function of your own in this process.

    Without `time_limit` (seconds) the method stops by its own rule. `workers` is the most threads that it
    may use. `progress` is told the best integer cost and bound as they improve. The result is never worse
    than `initial`. Other keywords are the method's parameters. Ctrl-C returns the best schedule so far,
    with `interrupted` set. Raises NoScheduleError if the method ends without a schedule.

    `certificate` is a file for a proof that `verify` checks. Finding one may take the time limit again.
    """
    _check_arguments(instance, method, seed, time_limit, workers)
    if not isinstance(method, str):
        refuse_mistaken_imports()
    with own_packages() if isinstance(method, str) else users_packages():
        run = partial(_run, instance, method, int(seed), time_limit, workers, progress, initial)
        if certificate is None:
            return run(parameters)
        function = load_method(method) if isinstance(method, str) else method
        if "certificate" in inspect.signature(function).parameters:  # another package's, with its own meaning
            return run(parameters | {"certificate": certificate})
        if not isinstance(certificate, str | os.PathLike):
            raise InputError(f"certificate is {certificate!r:.60}; give the name of a file to write")
        require_writable(certificate)
        memory_gb = parameters.get("memory_gb") if method in ("auto", "exact") else None
        try:
            result = run(parameters)
        except NoScheduleError as error:
            raise certified(instance, error, certificate, time_limit, memory_gb) from None
        return certified(instance, result, certificate, time_limit, memory_gb)


def _run(
    instance: Instance,
    method: str | Method,
    seed: int,
    time_limit: float | None,
    workers: int,
    progress: Progress | None,
    initial: Any,
    parameters: dict[str, Any],
) -> Result:
    function = load_method(method) if isinstance(method, str) else method
    name = method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)
    require_handled([instance], {name: rules_of(function)}, [] if _is_built_in(function) else [name])
    # To another package's method, `initial` may be a parameter with a meaning of its own.
    foreign = "initial" in inspect.signature(function).parameters and not _is_built_in(function)
    start = _starting_plan(instance, initial, lenient=foreign)
    offered: dict[str, Any] = {"workers": workers, "progress": progress}
    if initial is not None:
        offered["initial"] = initial if foreign else start
    if not isinstance(method, str):
        offered["progress"] = progress or (lambda *_, **__: None)
    keywords = keywords_for(name, function, parameters, offered)
    prepare(function, instance)
    if not isinstance(method, str):
        function, time_limit = partial(_as_in_an_experiment, name, method), time_limit or FUNCTION_SECONDS

    clock = Clock(None)
    try:
        result = as_result(instance, function(instance, seed, time_limit, **keywords))
    except NoScheduleError as error:
        if start is None:
            raise
        if error.proven:
            raise SolverError(
                f"{instance.name}: {name} calls it infeasible, but the start is valid"
            ) from error
        result = Result(start, scaled_bound=error.scaled_bound, interrupted=error.interrupted)
    if start is not None and start.scaled_cost < result.schedule.scaled_cost:
        result = replace(result, schedule=start, trace=((0.0, start.scaled_cost),))
    bound = 0 if result.schedule.scaled_cost == 0 else result.scaled_bound  # no cost is below 0
    return replace(result, scaled_bound=bound, method=name, seed=seed, seconds=clock.elapsed())


def _check_arguments(instance: Any, method: Any, seed: Any, time_limit: Any, workers: Any) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"solve takes an Instance, not {type(instance).__name__}; call psumaa.read first")
    if not isinstance(method, str) and not callable(method):
        raise InputError(f"the method is {method!r:.60}; give a method's name or a function")
    if not isinstance(seed, Integral) or not 0 <= int(seed) < 2**63:
        raise InputError(f"the seed is {seed!r}; give a whole number from 0 to 2^63 - 1")
    if time_limit is not None and not (isinstance(time_limit, Real) and 0 < float(time_limit) < math.inf):
        raise InputError(f"the time limit is {time_limit!r}; give a number of seconds above 0")
    if not isinstance(workers, Integral) or workers < 1:
        raise InputError(f"workers is {workers!r}; give a whole number from 1")


def _is_built_in(function: Method) -> bool:
    return hasattr(function, "warm_ups")


def _starting_plan(instance: Instance, initial: Any, lenient: bool) -> Schedule | None:
    """The initial order, timed optimally."""
    if initial is None:
        return None
    try:
        return Schedule(instance, initial.sequence if isinstance(initial, Schedule) else initial)
    except ScheduleError as error:
        if lenient:
            return None
        cause = str(error).removeprefix("invalid schedule: ")
        raise ScheduleError(f"the initial plan cannot be run: {cause}") from None


def _as_in_an_experiment(
    name: str, function: Method, instance: Instance, seed: int, time_limit: float, /, **keywords: Any
) -> Result:
    """A user's function gets its own copy and seeded generators, and is not believed about proofs."""
    try:
        with _seeded(seed):
            answer = function(copy.deepcopy(instance), seed, time_limit, **keywords)
    except NoScheduleError as error:
        raise NoScheduleError(f"{name} found no schedule: {error}", interrupted=error.interrupted) from error
    return as_result(instance, replace(answer, scaled_bound=None) if isinstance(answer, Result) else answer)


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    before = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed % 2**32)
    try:
        yield
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])


def method_names() -> list[str]:
    """The names of all installed methods."""
    from importlib.metadata import entry_points

    return sorted(entry_points(group=GROUP).names)


def registered(name: str, others: str = "") -> tuple["EntryPoint", bool]:
    """A method's entry point, and whether it is psumaa's own, which goes first. `others` ends the error."""
    from importlib.metadata import entry_points

    entries = entry_points(group=GROUP, name=name)
    if not entries:
        raise InputError(f"there is no method {name!r}; choose from {', '.join(method_names())}{others}")
    found = [(entry, entry.dist is not None and entry.dist.name == "psumaa") for entry in entries]
    return max(found, key=lambda each: each[1])


@cache
def load_method(name: str) -> Method:
    """Import the method registered under `name`."""
    return registered(name)[0].load()


def built_in(
    name: str, rules: Collection[str], warm_ups: Callable[[Instance], Iterable[WarmUp]]
) -> Callable[[AnyMethod], AnyMethod]:
    """A decorator for a method of our own, which refuses an instance with any but these `rules` of the model.

    `warm_ups(instance)` lists what compiles the kernels that such an instance is sure to need, the slowest
    first and last, as two processes work from the two ends.
    """

    def declare(function: AnyMethod) -> AnyMethod:
        @wraps(function)
        def method(instance: Instance, *arguments: Any, **keywords: Any) -> Any:
            require_rules(name, instance, rules)
            return function(instance, *arguments, **keywords)

        vars(method).update(warm_ups=warm_ups, rules=frozenset(rules))
        return cast(AnyMethod, method)

    return declare


def rules_of(function: Method) -> frozenset[str]:
    """The rules of the model that a method handles."""
    while isinstance(function, partial) and not hasattr(function, "rules"):
        function = function.func
    declared = getattr(function, "rules", None)
    declared = [declared] if isinstance(declared, str) else declared
    if not isinstance(declared, list | tuple | Set):  # an older method may mean something else by the name
        return ASSUMED_RULES
    names = frozenset(map(str, declared))
    return names if _is_built_in(function) else names | ASSUMED_RULES


def require_handled(
    instances: Collection[Instance], methods: Mapping[str, Collection[str]], users: Collection[str] = ()
) -> None:
    """Refuse in one error each method whose rules lack one of the instances'. `users` are not built in."""
    needed = list(dict.fromkeys(rule for instance in instances for rule in instance.extensions))
    refused = defaultdict[str, list[str]](list)
    for name, rules in methods.items():
        if lacking := " or ".join(rule for rule in needed if rule not in rules):
            refused[lacking].append(name)
    if not refused:
        return
    parts = [
        f"{' and '.join(names)} {'do' if names[1:] else 'does'} not handle {lacking}"
        for lacking, names in refused.items()
    ]
    with own_packages():
        own = [name for name in method_names() if registered(name)[1]]
        if able := [name for name in own if rules_of(load_method(name)).issuperset(needed)]:
            parts.append(f"choose from {', '.join(able)}")
    if any(name in users for names in refused.values() for name in names):
        further = [rule for rule in needed if rule not in ASSUMED_RULES]
        parts.append(
            f"if your method does, say so with solve.rules = {further} after its function, "
            f"or with {{instance_json:{'+'.join(further)}}} in its command"
        )
    names = [each.name for each in instances if any(unhandled_rules(each, own) for own in methods.values())]
    raise InputError(f"{names[0]}{f' and {len(names) - 1} more' if names[1:] else ''}: {'; '.join(parts)}")


def warm_ups_of(function: Method, instance: Instance) -> list[WarmUp]:
    """A method's warm-ups for an instance, and the one for optimal timing, which every method needs."""
    own = function.warm_ups(instance) if _is_built_in(function) else ()  # type: ignore[attr-defined]
    return [partial(_time_one_job, rule_for_compiling(instance)), *own]


def prepare(function: Method, *instances: Instance) -> None:
    """Compile, or load from the cache, what a method needs for these instances, or for a plain one."""
    some = instances or [Instance(*[np.arange(1, 101)] * 5)]
    warm_up(each for instance in some for each in warm_ups_of(function, instance))
    if hasattr(function, "prepare") and function not in _prepared:
        function.prepare()
        _prepared.append(function)


def rule_for_compiling(instance: Instance) -> dict[str, Any]:
    """Keywords that give an instance of one job the same kind of arrays as this one."""
    kinds: dict[type, dict[str, Any]] = {WideArrays: {"release_date": [1]}, FullArrays: {"makespan_cost": 1}}
    return kinds.get(type(instance.arrays), {})


def _time_one_job(rule: dict[str, Any]) -> None:
    Schedule(Instance([1], [0], [0], [0], [0], **rule), [0])


def parameters_of(function: Method) -> list[str] | None:
    """Those after the instance, the seed and the time limit, or None if it takes any."""
    declared = list(inspect.signature(function).parameters.values())[3:]
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in declared)
    return None if takes_any else [parameter.name for parameter in declared]


def keywords_for(
    name: str, function: Method, parameters: Mapping[str, Any], offered: Mapping[str, Any]
) -> dict[str, Any]:
    """The `parameters`, which the method must take, and those of the `offered` keywords that it names."""
    signature, taken = inspect.signature(function), parameters_of(function)
    given = ("workers", "progress", "initial") if _is_built_in(function) else ("workers", "progress")
    known = list(parameters) if taken is None else [key for key in taken if key not in given]
    for key in parameters:
        if key not in known:
            raise InputError(f"{name} has no parameter {key!r}; it takes {', '.join(known) or 'none'}")
    keywords = {**parameters, **{key: offered[key] for key in offered if key in signature.parameters}}
    try:
        signature.bind("instance", "seed", "time_limit", **keywords)
    except TypeError as error:
        raise InputError(f"{name} must take (instance, seed, time_limit): {error}") from None
    return keywords
