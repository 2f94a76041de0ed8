"""`python -m psumaa` and the console scripts, which start even where a user's `bench.py` hides ours."""

import sys
from importlib import import_module

from psumaa.packages import own_packages


def main() -> int:
    with own_packages():
        return import_module("bench.cli").main()


if __name__ == "__main__":
    sys.exit(main())
