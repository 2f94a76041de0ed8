"""Stored runs as a pandas DataFrame."""

import os
import warnings

import pandas as pd

from bench.store import frames
from bench.store.database import Store
from psumaa import InputWarning

__all__ = ["load_runs"]


def load_runs(folder: str | os.PathLike[str], *, superseded: bool = False) -> pd.DataFrame:
    """The runs in an `--out` folder, a row each. A failed run has a `failure` and an infinite `deviation`.

    `superseded` adds the runs of earlier versions of a method or an instance, those that were made again,
    and the solves of references. An unfinished experiment gives a warning, and a column `unfinished`.
    """
    with Store(folder, write=False) as store:
        results = frames.everything(store) if superseded else frames.current(store)
    if results.unfinished:
        warnings.warn(f"{folder}: {results.unfinished}", InputWarning, stacklevel=2)
    return results.decoded()
