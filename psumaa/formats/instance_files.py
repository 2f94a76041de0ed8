"""Read and write instances."""

import os
import re
from collections.abc import Container, Iterator
from fractions import Fraction
from pathlib import Path

import numpy as np

from psumaa.atomic import write_atomically
from psumaa.errors import InputError
from psumaa.instance import Instance


def read(path: str | os.PathLike[str]) -> Instance:
    """Read one instance: `FILE`, `FILE:K` or `FILE:K:H`."""
    found = read_all(path)
    if len(found) != 1:
        raise InputError(f"{path}: holds {len(found)} instances; pick one, as in FILE:1")
    return found[0]


def read_all(path: str | os.PathLike[str], *, sizes: Container[int] | None = None) -> list[Instance]:
    """Read every instance of a file or a folder that has one of these numbers of jobs."""
    name, pick = re.findall(r"(.*?)((?::[\d.]+)*)$", str(path))[0]
    root = Path(name)
    if not root.exists():
        raise InputError(f"{root}: no such file or folder; check the path")
    files = [root]
    if root.is_dir():
        files = sorted(file for file in root.iterdir() if file.suffix in (".dat", ".txt", ".instance"))
    return [
        instance
        for file in files
        for instance in _instances(file)
        if (sizes is None or len(instance) in sizes) and f"{instance.name}:".startswith(f"{file.stem}{pick}:")
    ]


def write(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Write a Gomes Jr. file, with first-job setups on the diagonal."""
    jobs = np.column_stack([np.arange(1, len(instance) + 1), *instance.arrays[:5]])
    rows = [[len(instance)], *jobs.tolist(), *(instance.setup + np.diag(instance.initial_setup)).tolist()]
    write_atomically(path, "".join("\t".join(map(str, row)) + "\n" for row in rows))


def _instances(file: Path) -> Iterator[Instance]:
    text = file.read_text()
    if file.suffix == ".instance":
        parts = re.split(r"[A-Za-z][A-Za-z: ]*", text.partition("Process Times:")[2])
        p, weight, due, triples = (np.array(part.split(), int) for part in parts[:4])
        setup = np.zeros((len(p) + 1, len(p)), int)
        setup[triples[::3], triples[1::3]] = triples[2::3]
        yield Instance(p, due, due, 0 * p, weight, setup[:-1], setup[-1], name=file.stem)
        return
    numbers = np.array(text.split(), int)
    if file.suffix == ".dat":
        n = numbers[0]
        jobs, setup = numbers[1 : 1 + 6 * n].reshape(n, 6), numbers[1 + 6 * n :].reshape(n, n)
        _, p, early, late, alpha, beta = jobs[jobs[:, 0].argsort()].T
        yield Instance(p, early, late, alpha, beta, setup, setup.diagonal(), name=file.stem)
    elif file.stem.startswith("wt"):
        for k, (p, weight, due) in enumerate(numbers.reshape(-1, 3, int(file.stem[2:])), 1):
            yield Instance(p, due, due, 0 * p, weight, name=f"{file.stem}:{k}")
    else:
        for k, problem in enumerate(numbers[1:].reshape(numbers[0], -1), 1):
            p, alpha, beta = problem[1:].reshape(-1, 3).T
            for h in ("0.2", "0.4", "0.6", "0.8"):
                due = np.full(len(p), int(Fraction(h) * int(p.sum())))
                yield Instance(p, due, due, alpha, beta, name=f"{file.stem}:{k}:{h}")
