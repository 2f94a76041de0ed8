"""The LaTeX tables compile in a plain article, and fit its page."""

import shutil
import subprocess

import pytest

from bench.report.latex import text
from bench.report.summary import instance_table, size_table
from tests.bench.report.test_report import NAMES, stored

GREEK = "".join(chr(code) for code in [*range(0x391, 0x3AA), *range(0x3B1, 0x3CA)] if code != 0x3A2)
LONG = "examples/annealing.py:solve[stages=100,cooling=0.95,neighbourhood=relocate]"


def test_text_is_ascii():
    assert (
        text("\u03b1=0.5 \u039b \u00e7\u00e3o \u4e2d")
        == r"\ensuremath{\alpha}=0.5 \ensuremath{\Lambda} \c{c}\~{a}o {[}U+4E2D]"
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_tables_compile_and_fit(tmp_path):
    labels = [
        *NAMES,
        GREEK,
        LONG,
        "WWWWWWWWWWWWWWWWWWWWWWWW",
        "S\u00e3o \u0141\u00f3d\u017a \u00b5\u2264\u4e2d\U0001f600",
        "aga",
    ]
    tables = []
    for chosen in (labels, labels[-1:]):
        results = stored(
            [1234567] * 12, {label: [[98765432, None]] * 6 + [[98765432]] * 6 for label in chosen}
        )
        tables += [size_table(results).render("latex"), instance_table(results).render("latex")]
    body = "\n".join(tables)
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}", "ascii"
    )
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "paper"], cwd=tmp_path, capture_output=True
    )
    log = done.stdout.decode(errors="replace")
    assert (done.returncode, "Overfull" in log) == (0, False), log
