import datetime
import zipfile

import openpyxl
import pytest

from psumaa.formats.sheets import xlsx
from psumaa.formats.text import files as text
from tests.psumaa.formats.samples import (
    JOBS,
    SETUPS,
    content,
    plan,
    read,
    read_noting,
    refusal,
    save,
    typed_rows,
    workbook,
)

HEAD = ["job", "p", "d", "alpha", "beta"]


def test_stored_numbers_are_never_ambiguous_and_text_numbers_are_read(tmp_path):
    path = workbook(
        tmp_path / "a.xlsx", A=[["Plan"], [], [None, *HEAD], [None, 1.5, 1.234, "2,5", 0.1 + 0.2, 1]]
    )
    assert content(read(path)) == (("1.5",), [[1234], [2500], [2500], [3], [10], [[0]], [0]], 1000, 10)


def test_label_keeps_the_zeros_that_its_format_shows(tmp_path):
    path = workbook(tmp_path / "a.xlsx", A=[HEAD, [7, 1, 1, 1, 1], ["008", 1, 1, 1, 1]])
    book = openpyxl.load_workbook(path)
    book.active["A2"].number_format = "000"
    book.save(path)
    assert read(path).labels == ("007", "008")


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (datetime.date(2024, 1, 5), "calendar date"),
        (datetime.time(8, 30), "time of day"),
        ("=1+1", "formula"),
        ("#DIV/0!", "give"),
        (True, "not a number"),
    ],
)
def test_doubtful_cell_is_refused(tmp_path, value, message):
    found = refusal(workbook(tmp_path / "a.xlsx", Week=[[], [None, *HEAD], [None, "A", 1, value, 1, 1]]))
    assert "a.xlsx, sheet 'Week', row 3, column D (d)" in found
    assert message in found


def test_sheets_are_chosen_or_warned_of(tmp_path):
    jobs, setups = typed_rows(JOBS), typed_rows(SETUPS)
    path = workbook(
        tmp_path / "a.xlsx", Notes=[["Hello"]], Blank=[], Now=jobs, Later=jobs[:3], Old=setups, New=setups
    )
    assert "'Old' and 'New' may hold setups" in refusal(path)
    instance, notes = read_noting(path, setups_sheet="new")
    assert content(instance) == content(plan())
    assert [title in notes for title in ("Notes", "Now", "Later", "Old", "New")] == [1, 0, 1, 1, 0]
    assert len(read(path, sheet="Later", setups_sheet="New", skip_unused_setups=True)) == 2
    assert "choose from 'Notes'" in refusal(path, sheet="Other")
    assert content(read(JOBS, setups=path, setups_sheet="Old")) == content(plan())


@pytest.mark.parametrize("days", [1e10, -1e30])
def test_duration_beyond_any_calendar_is_refused(tmp_path, days):
    path = workbook(tmp_path / "a.xlsx", A=[HEAD, ["A", 1, days, 1, 1]])
    book = openpyxl.load_workbook(path)
    book.active["C2"].number_format = "[hh]:mm:ss"
    book.save(path)
    assert "sheet 'A'" in refusal(path)


def test_far_cell_does_not_make_a_sheet_huge(tmp_path):
    path = workbook(tmp_path / "a.xlsx", A=typed_rows(JOBS))
    book = openpyxl.load_workbook(path)
    book.active["XFD9000"] = "x"
    book.save(path)
    assert "row 9000, column XFD" in refusal(path)


def test_damaged_and_old_workbooks_are_refused(tmp_path):
    data = workbook(tmp_path / "a.xlsx", A=typed_rows(JOBS)).read_bytes()
    assert "damaged" in refusal(save(tmp_path / "a.xlsx", data[:-100]))
    assert "old .xls" in refusal(save(tmp_path / "a.xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"))


def test_unpacked_size_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(xlsx, "MAX_FILE_BYTES", 10**6)
    path = workbook(tmp_path / "a.xlsx", A=typed_rows(JOBS))
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 10**6)
    assert "unpacks to more than the limit of 1 MB" in refusal(path)


def test_file_size_is_limited(tmp_path):
    with (tmp_path / "a.dat").open("wb") as file:
        file.truncate(text.MAX_FILE_BYTES + 1)
    assert "larger than the limit" in refusal(tmp_path / "a.dat")
