import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def public_data():
    """The folder of public instance sets. Tests that need it skip without it."""
    folder = os.environ.get("PSUMAA_PUBLIC_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set PSUMAA_PUBLIC_DATA to the folder of public instance sets")
    return Path(folder).resolve()


@pytest.fixture
def run_bench(capsys):
    """Run the command line in this process; gives (exit status, standard output, standard error)."""
    from bench.cli import main

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return (status, *capsys.readouterr())

    return run
