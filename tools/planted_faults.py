"""Break or turn off each engine and each pruning rule in turn, and show that the tests then fail.

    python -m tools.planted_faults [PART OF A RULE'S NAME ...]

The project's files are left as they are. The tests run on a copy.
"""

import ast
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tools.faults import FAULTS

ROOT = Path(__file__).parents[1]
COPIED = ("psumaa", "heuristics", "milp", "instances", "bench", "tests")
SECONDS = 300

# A changed file compiles again every kernel that imports it. So a fault outside the kernels is kept in a
# file beside the true one, and only Python's importer reads it.
RUN = """
import importlib.machinery as machinery, os, sys, pytest
read = machinery.SourceFileLoader.get_data
def read_faulty(self, path):
    return read(self, path + ".faulty" if os.path.exists(path + ".faulty") else path)
machinery.SourceFileLoader.get_data = read_faulty
sys.exit(pytest.main(["-x", "-q", "-p", "no:cacheprovider", "--tb=no", sys.argv[1]]))
"""


def is_in_kernel(source: str, text: str) -> bool:
    line = source[: source.index(text)].count("\n") + 1
    functions = (each for each in ast.parse(source).body if isinstance(each, ast.FunctionDef))
    return any(each.decorator_list and each.lineno <= line <= each.end_lineno for each in functions)


def verdict(file: str, tests: str, old: str, new: str) -> str:
    source = (ROOT / file).read_text()
    if source.count(old) != 1:
        return f"NOT PLANTED: its text is in {file} {source.count(old)} times"
    with tempfile.TemporaryDirectory() as folder:
        for name in COPIED:
            shutil.copytree(ROOT / name, Path(folder, name), ignore=shutil.ignore_patterns("__pycache__"))
        Path(folder, file + ("" if is_in_kernel(source, old) else ".faulty")).write_text(
            source.replace(old, new)
        )
        command = [sys.executable, "-c", RUN, tests]
        try:
            done = subprocess.run(
                command, cwd=folder, capture_output=True, text=True, timeout=SECONDS, check=False
            )
        except subprocess.TimeoutExpired:
            return "NO VERDICT in time"
    failures = [line for line in done.stdout.splitlines() if line.startswith("FAILED")]
    if done.returncode == 1 and failures:
        return f"caught by {failures[0].partition('::')[2]}"
    return "MISSED" if done.returncode == 0 else f"NO VERDICT: {(done.stdout + done.stderr)[-300:]}"


def main(wanted: list[str]) -> int:
    verdicts = []
    for (file, tests), faults in FAULTS.items():
        for rule, old, new in faults:
            if not wanted or any(part in rule for part in wanted):
                verdicts.append(verdict(file, tests, old, new))
                print(f"{rule}: {verdicts[-1]}", flush=True)
    caught = sum(each.startswith("caught") for each in verdicts)
    print(f"{caught} of {len(verdicts)} faults were caught")
    return len(verdicts) - caught


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]) > 0)
