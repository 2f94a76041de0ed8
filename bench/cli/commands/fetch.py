"""`bench fetch`: copy a public instance set from its pinned commit."""

import argparse
from pathlib import Path

from instances.public import SETS, fetch
from psumaa.formats.text.files import progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("set", choices=SETS, metavar="SET", help=f"one of {', '.join(SETS)}")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for its files; made if missing")
    add("--from", dest="repository", metavar="REPOSITORY", help="a mirror or a local clone of its repository")


def run(args: argparse.Namespace) -> int:
    public = SETS[args.set]
    with progress(f"fetching {public.name}"):
        count = fetch(public, args.out, args.repository)
    print(f"{public.name}: {count} files in {args.out}, all with the right checksum")
    print(f"authors: {public.authors}")
    print(f"licence: {public.licence}")
    print(f"source:  {public.repository} at {public.commit}")
    return 0
