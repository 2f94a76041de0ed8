"""`bench compare`: run methods on instances, and print their deviation from the references."""

import argparse

from bench.cli.experiment_options import add_experiment, print_table, run_experiment


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser)


def run(args: argparse.Namespace) -> int:
    from bench.report.summary import raise_contradiction

    runs, interrupted = run_experiment(args)
    print_table(runs, args)
    raise_contradiction(runs)
    return 130 if interrupted else 0
