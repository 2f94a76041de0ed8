"""A file is read only as what it is. Any other is said to be in a format that we do not know."""

import gzip
import io
import logging
import threading
import zipfile

import pytest

import psumaa
from psumaa.formats.instances import files
from psumaa.formats.sheets import xlsx_writing
from psumaa.formats.text import files as text_files
from tests.naive import optimum_by_permutations
from tests.psumaa.formats.samples import INPUTS, JOBS, read, read_noting, refusal, save

ROWS = {"processing_time": "17 8 23 11 14 6", "due_date": "41 22 58 30 19 47", "weight": "3 7 2 5 4 6"}
P, D, W = ROWS.values()
MATRIX = (
    "0 71 50 64 44 51\n71 0 85 85 85 96\n50 65 0 77 77 62\n64 74 88 0 88 80\n44 5 6 6 0 6\n51 7 5 5 5 0\n"
)
UNKNOWN = {
    "tsptw": "6\n" + MATRIX + "0 900\n" * 6,
    "a count and four rows": f"6\n{P}\n{W}\n{D}\n{D}\n",
    "job shop": "2 3\n0 5 1 3 2 4\n1 2 0 6 2 1\n",
    "a count and rows": "3\n4 9 1\n5 7 2\n6 20 3\n",
    "yaml": "jobs:\n  - name: A\n    processing_time: 3\n    due_date: 9\nsetup: [[0, 1], [2, 0]]\n",
    "toml": '[[jobs]]\nname = "A"\np = 3\n',
    "mps": "NAME a\nROWS\n N COST\n L C1\nCOLUMNS\n X1 COST 1 C1 1\n X2 COST 2\nRHS\n R C1 4\nENDATA\n",
    "lp": "Minimize\n obj: 3 x + 2 y\nSubject To\n c1: x + y >= 2\nEnd\n",
    "minizinc": "n = 3;\np = [4, 5, 6];\nd = [9, 7, 20];\nw = [1, 2, 3];\n",
    "ampl": "param n := 3;\nparam p :=\n1 4\n2 5\n3 6;\n",
    "prose": 'Dear Ana,\n"Job 4 is due, I think, today.\nName a day, please; 2, or 3, will do.\nBest,\nJo\n',
}


def archive(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as file:
        for name, content in members.items():
            file.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize("suffix", [".txt", ".dat", ""])
@pytest.mark.parametrize("kind", UNKNOWN)
def test_unknown_text_is_not_blamed_as_broken(tmp_path, kind, suffix):
    assert "in no format that psumaa knows" in refusal(save(tmp_path / f"a{suffix}", UNKNOWN[kind]))


@pytest.mark.parametrize(
    ("content", "what"),
    [
        (b"%PDF-1.7\n%\xe2\xe3", "a PDF document"),
        ('<?xml version="1.0"?>\n<jobs/>', "XML or HTML"),
        ("\ufeff\n<HTML><table><tr><td>job", "XML or HTML"),
        (gzip.compress(b"job,p,d"), "a compressed file"),
        (archive(mimetype="application/vnd.oasis.opendocument.spreadsheet"), "an OpenDocument file"),
        (archive(jobs="job,p,d"), "a zip archive"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary data"),
    ],
    ids=range(7),
)
def test_other_kind_of_file_is_named_wherever_it_is_given(tmp_path, content, what):
    path = save(tmp_path / "a.xlsx", content)
    for message in (refusal(path), refusal(JOBS, setups=path)):
        assert what in message
        assert "does not read" in message
    with pytest.raises(psumaa.InputError, match=what):
        psumaa.read_solution(read(JOBS), path)


def test_other_json_is_not_called_invalid(tmp_path):
    assert "not a psumaa-instance file" in refusal(save(tmp_path / "a.jsonl", '{"p": [1]}\n{"p": [2]}\n'))


def test_public_set_that_we_do_not_read(public_data):
    for path in (public_data / "tsptw").iterdir():
        assert "in no format that psumaa knows" in refusal(path)


@pytest.mark.parametrize("name", ["three-rows.txt", "wt6.txt", "wt_6.dat"])
@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (2, 0, 1), (1, 2, 0), (2, 1, 0)])
@pytest.mark.parametrize("across", [True, False])
def test_bare_numbers_are_asked_about_and_the_answer_gives_the_optimum(tmp_path, name, order, across):
    def text(named):
        rows = [
            [field] * named + numbers.split() for field, numbers in map(list(ROWS.items()).__getitem__, order)
        ]
        return "\n".join(map(" ".join, rows if across else zip(*rows, strict=True)))

    assert "write what each row or column holds" in refusal(save(tmp_path / name, text(False)))
    assert optimum_by_permutations(read(save(tmp_path / name, text(True)))) == 102


@pytest.mark.parametrize("name", ["a.txt", "wt_6_1.txt"])
def test_geigers_layout_is_told_and_no_other_order_is_taken_for_it(tmp_path, name):
    instance, notes = read_noting(save(tmp_path / name, f"6\n{P}\n{W}\n{D}\n"))
    assert (optimum_by_permutations(instance), "then weights, then due dates" in notes) == (102, True)
    for rows in ((P, D, W), (W, P, D), (D, P, W), (D, W, P), (W, D, P)):
        text = "\n".join(["12", *(f"{row} {row}" for row in rows)])
        assert "as in Geiger's files" in refusal(save(tmp_path / name, text))
    named = f"processing_time {P}\ndue_date {D}\nweight {W}\n"
    for text in (named, f"6\n{named}"):
        assert optimum_by_permutations(read(save(tmp_path / name, text))) == 102


def test_geigers_files(public_data, tmp_path):
    for path in (public_data / "geiger").iterdir():
        instance, notes = read_noting(path)
        columns = instance.processing_time, instance.tardiness_cost, instance.due_end
        rows = [list(map(int, line.split())) for line in path.read_text().splitlines()[1:]]
        assert [column.tolist() for column in columns] == rows
        assert not (notes or instance.earliness_cost.any() or instance.setup.any())
    assert "holds one instance" in refusal(f"{path}:2")
    assert "cut off" in refusal(save(tmp_path / path.name, path.read_text()[:-50]))


def test_layout_is_told_unless_the_name_shows_it(tmp_path):
    instance, notes = read_noting(save(tmp_path / "wt6.txt", f"{P}\n{W}\n{D}\n"))
    assert (optimum_by_permutations(instance), "then weights, then due dates" in notes) == (102, True)
    dat, sch = (INPUTS / "overdue.dat").read_text(), "1\n1\n7 1 2\n"
    assert "id p E T alpha beta" in read_noting(save(tmp_path / "a.txt", dat))[1]
    assert "p alpha beta" in read_noting(f"{save(tmp_path / 'schedule.txt', sch)}:1:0.2")[1]
    assert not read_noting(save(tmp_path / "a.dat", dat))[1]
    assert not read_noting(f"{save(tmp_path / 'sch1.txt', sch)}:1:0.2")[1]
    assert "as job ids" in read_noting(save(tmp_path / "a.dat", "2\n3 1 1 1 1 1\n9 2 2 2 2 2\n0 3\n4 0"))[1]


def test_table_with_other_names_is_still_a_table(tmp_path):
    path = save(tmp_path / "a.txt", "Auftrag\tDauer\tTermin\nA\t3\t2\n")
    assert "--column" in refusal(path)
    assert read(path, columns={"processing_time": "Dauer", "due_date": "Termin"}).due_end.tolist() == [2]


def test_flag_for_tables_is_not_dropped_in_silence():
    assert "ignored --sheet" in read_noting(INPUTS / "overdue.dat", sheet="A")[1]
    assert "--setups goes only with a job table" in refusal(INPUTS / "overdue.dat", setups=JOBS)


def test_long_step_shows_that_it_goes_on(monkeypatch, caplog):
    told, read_bytes = threading.Event(), files.read_bytes
    monkeypatch.setattr(logging.getLogger("psumaa"), "filters", [lambda _: told.set() or True])
    read(JOBS)
    assert not caplog.text
    monkeypatch.setattr(text_files, "_PROGRESS_SECONDS", 0.001)
    monkeypatch.setattr(files, "read_bytes", lambda *given: told.wait(30) and read_bytes(*given))
    read(JOBS)
    assert f"still reading {JOBS}, after" in caplog.text


def test_workbook_too_large_is_refused_before_a_row_is_made(monkeypatch, tmp_path):
    monkeypatch.delattr(xlsx_writing, "_rows")
    with pytest.raises(psumaa.InputError, match=r"use \.csv files"):
        xlsx_writing.workbook_bytes({"setups": (["a"] * 5001, ())}, "a.xlsx")
