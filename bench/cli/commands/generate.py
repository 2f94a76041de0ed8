"""`bench generate`: write random instances from a recipe, or the bundled suite."""

import argparse
from collections.abc import Iterable
from pathlib import Path

import instances
import psumaa
from bench.cli import options
from bench.experiment.selection import read_sets
from instances.recipes import RECIPES, SIZES
from psumaa.atomic import make_folder, require_writable
from psumaa.formats.text.files import progress
from psumaa.limits import MAX_JOBS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", required=True, metavar="DIR", help="the folder for the files; made if missing")
    options.add_sizes(parser, "numbers of jobs (the paper's 12)")
    add("--recipe", choices=RECIPES, help="how to draw the numbers (gomes-jr)")
    add("--count", type=options.count, metavar="N", help="instances a size (12, or 16 for rosa)")
    add("--seed", type=options.seed, metavar="N", help="the same seed gives the same files (0)")
    add("--bundled", action="store_true", help="write the bundled suite instead")


def run(args: argparse.Namespace) -> int:
    made = _bundled(args) if args.bundled else _generated(args)
    folder = Path(args.out)
    make_folder(folder)
    count = 0
    with progress(f"writing to {folder}"):
        for instance in made:
            file = folder / f"{instance.name}{'.json' if instance.extensions else '.dat'}"
            require_writable(file)
            count += len(psumaa.write(instance, file))
    print(f"wrote {count} instance{'s' * (count != 1)} to {folder}")
    return 0


def _bundled(args: argparse.Namespace) -> Iterable[psumaa.Instance]:
    if (args.recipe, args.count, args.seed) != (None, None, None):
        raise psumaa.InputError("the bundled suite is fixed; leave out --recipe, --count and --seed")
    return read_sets(None, args.sizes)["bundled"]


def _generated(args: argparse.Namespace) -> Iterable[psumaa.Instance]:
    sizes: Iterable[int] = SIZES
    if args.sizes is not None:
        if any(span[0] < 1 or span[-1] > MAX_JOBS for span in args.sizes.ranges):
            raise psumaa.InputError(f"--sizes {args.sizes.text}: give numbers of jobs from 1 to {MAX_JOBS}")
        sizes = sorted(set().union(*args.sizes.ranges))
    recipe = args.recipe or "gomes-jr"
    indices = range(args.count or len(RECIPES[recipe].grid))
    return (instances.generate(recipe, size, args.seed or 0, index) for size in sizes for index in indices)
