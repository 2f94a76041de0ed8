"""A workbook's cell means what it would in a CSV file. LibreOffice's export was the model for the texts."""

import zipfile
from datetime import datetime, timedelta

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import psumaa
from psumaa.formats.sheets.xlsx import workbook_sheets
from psumaa.formats.text.cells import cell_fault, clean_label
from tests.psumaa.formats.samples import read, read_noting, refusal, save, times, workbook

SECOND, MINUTE, HOUR = 1 / 86400, 1 / 1440, 1 / 24
MONDAY = 46468  # 22 March 2027


def styled(path, rows, formats, merged=()):
    book = openpyxl.load_workbook(workbook(path, A=rows))
    for address, code in formats.items():
        book.active[address].number_format = code
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(path)
    return path


def rewritten(path, *changes):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for old, new in changes:
            assert any(old in xml for xml in parts.values()), old
            parts = {name: xml.replace(old, new) for name, xml in parts.items()}
        for name, xml in parts.items():
            archive.writestr(name, xml)
    return path


def cells(path):
    return [list(map(clean_label, row)) for _, row in workbook_sheets(path.read_bytes(), "a")[0].rows()]


@pytest.mark.parametrize(
    ("value", "code", "text"),
    [
        (90, '0 "min"', "90 min"),
        (90, 'General" min"', "90 min"),
        (1.234, '0.0\\ "h"', "1.234 h"),
        (12000, '0.0,"t"', "12t"),
        (1500, '#,##0" kg/h"', "1500 kg/h"),
        (10, '0 "€/day"', "10 €/day"),
        (0.855, "0%", "85.5%"),
        (7, '"PO-"000', "PO-007"),
        (12345, "00-000", "12-345"),
        (830, "00\\:00", "08:30"),
        (1234567, "#\\ ##0", "1234567"),
        (1234.5, '"R$"\\ #,##0.00', "1234.5"),
        (1234.5, "#,##0.00\\ [$€-407]", "1234.5"),
        (5, '0.00\\ "zł"', "5"),
        (-12, '_("$"* #,##0_);[Red]_("$"* \\(#,##0\\);_("$"* "-"??_);_(@_)', "-12"),
        (1.5, "# ?/?", "1.5"),
        (12000, "0.00E+00", "12000"),
        (1.4 * SECOND, "mm:ss.0", "0:00:01.4"),
        (1.4 * SECOND, "[s].00", "0:00:01.4"),
        (45 * MINUTE, "h:mm", "0:45"),
        (45 * SECOND, "h:mm", "0:00:45"),
        (45 * MINUTE, "mm:ss", "0:45:00"),
        (90 * MINUTE, '[m] "min"', "1:30:00"),
        (26 * HOUR, "h:mm", "26:00"),
        (26 * HOUR, 'd "d" hh:mm', "26:00"),
        (-HOUR, "[h]:mm", "-1:00"),
        (MONDAY, "dd/mm/yyyy", "2027-03-22"),
        (MONDAY, 'yyyy"年"m"月"d"日"', "2027-03-22"),
        (MONDAY, "[$-F800]dddd\\,\\ mmmm\\ dd\\,\\ yyyy", "2027-03-22"),
        (MONDAY + 0.25, "d-mmm;@", "2027-03-22 06:00:00"),
        (MONDAY + 0.25, "h:mm", "2027-03-22 06:00:00"),
        (MONDAY, "yyyy-mm-dd h:mm", "2027-03-22 00:00:00"),
    ],
)
def test_format_gives_the_meaning_and_hides_no_digit(tmp_path, value, code, text):
    assert cells(styled(tmp_path / "a.xlsx", [[value]], {"A1": code})) == [[text]]


def test_fractions_of_a_second_count(tmp_path):
    rows = [["job", "quantity", "cycle time", "due"], ["A", 9000, timedelta(seconds=1.4), 9]]
    for source in (workbook(tmp_path / "a.xlsx", A=rows), pd.DataFrame(rows[1:], columns=rows[0])):
        assert times(read(source, time_unit="h"), "processing_time") == [3.5]


def test_time_cell_is_asked_about_as_in_csv_unless_it_shows_seconds(tmp_path):
    path, rows = tmp_path / "a.xlsx", [["job", "quantity", "cycle time", "due"], ["A", 80, 45 * MINUTE, 9]]
    assert "'0:45' may be h:mm or m:ss" in refusal(styled(path, rows, {"C2": "h:mm"}), time_unit="h")
    for value, code, hours in (
        (45 * MINUTE, "h:mm:ss", 60),
        (45 * SECOND, "h:mm", 1),
        ("45 min", "h:mm", 60),
        ("45 s", "h:mm", 1),
    ):
        rows[1][2] = value
        assert times(read(styled(path, rows, {"C2": code}), time_unit="h"), "processing_time") == [hours]


def test_durations_by_their_format(tmp_path):
    rows = [["job", "p", "due"], ["A", 90, 9], ["B", 26 * HOUR, 9], ["C", 1.25, 9]]
    path = styled(tmp_path / "a.xlsx", rows, {"B2": '0 "min"', "B3": "h:mm", "B4": '0.0 "h"'})
    assert times(read(path, time_unit="h", decimal="comma"), "processing_time") == [1.5, 26, 1.25]
    rows[2][1] = -HOUR
    assert "'-1:00'" in refusal(styled(path, rows, {"B3": "[h]:mm"}), time_unit="h")


def test_merged_value_holds_for_each_column_that_is_one(tmp_path):
    rows = [["Week 12"], ["job", "due_start", "due_end", "p"], ["A", 5, None, 2], ["B", None, None, 3]]
    instance = read(styled(tmp_path / "a.xlsx", rows, {}, ["A1:E1", "B3:C4", "D2:E2", "D3:E3", "D4:E4"]))
    assert [array.tolist() for array in instance.arrays[:3]] == [[2, 3], [5, 5], [5, 5]]


def test_setup_merged_across_a_matrix_holds_for_each_target(tmp_path):
    jobs = workbook(tmp_path / "j.xlsx", A=[["job", "p", "d"], *([job, 1, 1] for job in "ABC")])
    rows = [["from", "A", "B", "C"], ["A", 0, 7], ["B", 1, 0, 2], ["C", 4, None, 0]]
    setups = styled(tmp_path / "s.xlsx", rows, {}, ["C2:D2", "B4:C4"])
    assert read(jobs, setups=setups).setup.tolist() == [[0, 7, 7], [1, 0, 2], [4, 4, 0]]


@pytest.mark.parametrize(
    "value", ["#N/A", "#SPILL!", "#DIV/0!", "#NAME?", "#N/D", "#WERT!", "Err:502", "####"]
)
def test_error_value_is_known_and_refused(tmp_path, value):
    path = workbook(tmp_path / "a.xlsx", A=[["job", "p", "d"], ["A", "#REF!", 1]])
    assert f"column B (p): {value!r}" in refusal(rewritten(path, ("#REF!", value)))
    assert cell_fault(value)
    assert not any(map(cell_fault, ["#1", "#12 red", "N/A", "#A"]))


def test_strict_open_xml_and_other_programs_spellings(tmp_path):
    path = styled(tmp_path / "a.xlsx", [[1, 2, 3, 4], [5, 6]], {"B1": "mm-dd-yy", "C1": "h:mm"})
    rich = "<is><r><t>a_x000D_</t></r><r><t>b &amp; <![CDATA[<]]></t></r><rPh><t>guide</t></rPh></is>"
    rewritten(
        path,
        ('t="n"><v>1</v>', f't="inlineStr">{rich}'),
        ('t="n"><v>2</v>', 't="d"><v>2027-03-22T06:00:00</v>'),
        ('t="n"><v>3</v>', 't="d"><v>08:30:00</v>'),
        ('<c r="D1" t="n">', "<c t='n' r='E1'>"),
        ('<row r="2"><c r="A2"', '<row r="2"/>\n<row>\n  <c'),
        ("schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml"),
        ("schemas.openxmlformats.org/officeDocument/2006", "purl.oclc.org/ooxml/officeDocument"),
    )
    expected = [["a b & <", "2027-03-22 06:00:00", "8:30", "", "4"], ["5", "6"]]
    assert cells(path) == expected
    tags = ("worksheet", "sheetData", "row", "c ", "c>", "v>")
    changes = [(f"<{end}{tag}", f"<{end}x:{tag}") for tag in tags for end in ("", "/")]
    assert cells(rewritten(path, *(pair for pair in changes if pair[0] not in ("</c ", "<c>")))) == expected


def test_east_asian_date_format_and_the_calendar_of_1904(tmp_path):
    path = styled(tmp_path / "a.xlsx", [[MONDAY]], {"A1": "mm-dd-yy"})
    assert cells(rewritten(path, ('numFmtId="14"', 'numFmtId="31"'))) == [["2027-03-22"]]
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    book.active.append([datetime(2027, 3, 22, 6)])
    book.save(path)
    assert cells(path) == [["2027-03-22 06:00:00"]]


def test_sheet_that_is_cut_off_is_refused(tmp_path):
    path = workbook(tmp_path / "a.xlsx", A=[["job", "p", "d"], ["A", 1, 1]])
    assert "damaged" in refusal(rewritten(path, ("</worksheet>", "")))


def test_another_library_reads_what_we_write(tmp_path):
    labels = ["=1+1", "a<b&c", "007"]
    instance = psumaa.Instance(*[[15, 20, 5]] * 5, [[0, 1, 2]] * 3, labels=labels, time_scale=10)
    book = openpyxl.load_workbook(psumaa.write(instance, tmp_path / "a.xlsx")[0])
    assert list(book["setups"].values)[:2] == [("from_job", *labels), ("=1+1", 0, 0.1, 0.2)]
    assert (book["jobs"]["A2"].data_type, book["jobs"]["A1"].font.b) == ("s", True)


def test_error_value_is_no_family(tmp_path):
    rows = [["job", "family", "p", "d", "setup"], ["A", "#N/A", 1, 1, 5], ["B", "#N/A", 1, 1, 5]]
    text = "\n".join(",".join(map(str, row)) for row in rows)
    for path in (workbook(tmp_path / "a.xlsx", A=rows), save(tmp_path / "a.csv", text)):
        assert "row 2, column B (family): the cell is a spreadsheet's error value" in refusal(path)


def test_hidden_sheet_loses_to_a_visible_one_and_is_never_read_in_silence(tmp_path):
    path = workbook(
        tmp_path / "a.xlsx",
        Old=[["job", "p", "due_date", "alpha", "beta"], ["A", 9, 1, 1, 1], ["B", 9, 1, 1, 1]],
        Setups=[["from", "A", "B"], ["A", 0, 9], ["B", 9, 0]],
        Now=[["job", "p", "d"], ["A", 1, 1], ["B", 2, 1]],
        Week=[["from", "A", "B"], ["A", 0, 3], ["B", 4, 0]],
    )
    book = openpyxl.load_workbook(path)
    book["Old"].sheet_state, book["Setups"].sheet_state, book.active = "hidden", "veryHidden", 2
    book.save(path)
    instance = read(path)
    assert (instance.processing_time.tolist(), instance.setup.tolist()) == ([1, 2], [[0, 3], [4, 0]])
    assert read(path, sheet="Old").processing_time.tolist() == [9, 9]
    del book["Week"]
    book.save(path)
    instance, notes = read_noting(path)
    assert (instance.setup.max(), "hidden sheet 'Setups'" in notes) == (9, True)
