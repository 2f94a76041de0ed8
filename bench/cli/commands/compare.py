"""`bench compare`: run methods on instances, and print their deviation from the references."""

import argparse

from bench.cli.experiment_options import add_experiment, run_experiment


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_experiment(parser)


def run(args: argparse.Namespace) -> int:
    ending = run_experiment(args)
    from bench.report.summary import raise_contradiction  # only now, as pandas would delay the workers

    raise_contradiction(ending.results.runs)
    return 130 if ending.interrupted else 0
