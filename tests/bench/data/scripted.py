"""Methods for the runner's tests."""

import ctypes
import itertools
import os
import random
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from psumaa import Instance, Result, Schedule


def in_order(instance, seed, time_limit):
    return list(range(len(instance)))


def shuffled(instance, seed, time_limit):
    """It uses the global generator, without seeding it."""
    return np.random.permutation(len(instance))


def optimal(instance, seed, time_limit):
    orders = itertools.permutations(range(len(instance)))
    return min(orders, key=lambda order: Schedule(instance, order).cost)


def boastful(instance, seed, time_limit):
    schedule = Schedule(instance, range(len(instance)))
    return Result(schedule, scaled_bound=schedule.scaled_cost)


def gated(instance, seed, time_limit, folder):
    """Logs each run. While `folder` holds a file `gate`, seed 3 waits, with a child process of its own."""
    with Path(folder, "log").open("a") as log:
        print(instance.name, seed, file=log)
    if seed == 3 and Path(folder, "gate").exists():
        subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(100)"])
        Path(folder, f"waiting-{os.getppid()}").touch()
        while Path(folder, "gate").exists():
            time.sleep(0.02)
    return random.Random(seed).sample(range(len(instance)), len(instance))


def _raise(instance):
    return 1 / 0


def _crash(instance):
    ctypes.string_at(0)


def _exit(instance):
    sys.exit(3)


def _hang(instance):
    print("about to hang")
    return sum(itertools.count())  # holds the GIL


def _noise(instance):
    os.write(1, b"hello\n")
    return [0, 1, 2, 3]


def _flood(instance):
    print("\n".join(f"\u03b1 {line}" for line in range(100_000)))
    return [0, 1, 2, 3]


def _log(instance):
    print("hello", file=sys.stderr)
    return [0, 1, 2, 3]


def _tamper(instance):
    for array in instance.arrays:
        array.flags.writeable = True
    instance.tardiness_cost[:] = instance.earliness_cost[:] = instance.setup[:] = 0
    return [0, 1, 2, 3]


def _other_instance(instance):
    free = Instance(*instance.arrays[:3], [0] * 4, [0] * 4, instance.setup)
    return Schedule(free, range(4))


BEHAVIOURS = {
    "raise": _raise,
    "exit": _exit,
    "noise": _noise,
    "flood": _flood,
    "log": _log,
    "tamper": _tamper,
    "other instance": _other_instance,
    "none": lambda _: None,
    "set": lambda _: {0, 1, 2, 3},
    "repeat": lambda _: [0, 0, 1, 2],
    "from one": lambda _: [1, 2, 3, 4],
    "floats": lambda _: np.arange(4.0),
    "overlap": lambda _: {"sequence": [0, 1, 2, 3], "start": [0, 0, 0, 0]},
    "late": lambda _: {"sequence": [0, 1, 2, 3], "start": [1000, 2000, 3000, 4000]},
    "false cost": lambda _: {"sequence": [0, 1, 2, 3], "cost": 1},
    "false trace": lambda instance: Result(Schedule(instance, range(4)), trace=((0.0, 1),)),
    "boast": lambda instance: boastful(instance, 0, None),
    "crash": _crash,
    "hang": _hang,
    "well": lambda _: np.arange(4),
}


def by_seed(instance, seed, time_limit):
    return list(BEHAVIOURS.values())[seed](instance)
