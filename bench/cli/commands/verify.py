"""`bench verify`: check certificates, or print the checker."""

import argparse
import sys
from pathlib import Path

from bench.cli import instance_options, options
from psumaa import CertificateError, InputError, certificates
from psumaa.machine import cores


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", help="a certificate, as from bench solve --certificate")
    add("--script", action="store_true", help="print the checker, which needs only Python and numpy")
    add("--bks", type=Path, metavar="FILE", help="check that each of its records has a valid certificate")
    add("--instances", metavar="PATH", help="their file or folder (default: the bundled suite)")
    options.add_sizes(parser)
    add("--workers", type=options.count, default=cores(), metavar="N", help="default: one for each core")
    instance_options.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if bool(args.files) + args.script + (args.bks is not None) != 1:
        raise InputError("give one of these: certificates, --bks FILE, or --script")
    if args.bks is not None:
        from bench.experiment.records import verify_file

        lines, whole = verify_file(
            args.bks, options.read_instances(args), args.workers, args.sizes is not None
        )
        print(*lines, sep="\n")
        return 0 if whole else 1
    if unused := sorted(args.flags - {"--script", "--"}):
        raise InputError(
            f"{unused[0]} is only for --bks; a certificate holds its own instance, and names its hash"
        )
    if args.script:
        print(certificates.script(), end="")
        return 0
    status = 0
    for file in args.files:
        try:
            print(f"{file}\n" * (len(args.files) > 1) + str(certificates.verify(file)), flush=True)
        except CertificateError as error:
            print(error, file=sys.stderr)
            status = 1
    return status
