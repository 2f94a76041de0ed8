"""A file gives the same instance however it was saved."""

import re

import pytest

from tests.psumaa.formats.samples import HEADER, content, read, read_noting, refusal, save

TABLE = HEADER + "Peça,1200.5,3000,1234567,0.25,9\nB,7,-18,18,1,6\n"
SETUPS = "from,Peça,B\nPeça,0,1500.5\nB,2.5,0\n"
DAT = "2\n1,1200.5,3000,1234567,0.25,9\n2,7,-18,18,1,6\n0,1500.5\n2.5,0\n"
EXPECTED = [[12005, 70], [30000, -180], [12345670, 180], [25, 100], [900, 600], [[0, 15005], [25, 0]], [0, 0]]


def grouped(text, gap):
    return re.sub(r"(?<=\d)(?=(\d{3})+(?!\d))", gap, text)


def respelled(text, separator, mark=".", gap="", quote=""):
    def cell(old):
        return quote + grouped(old.replace(".", mark), gap) + quote

    return "".join(separator.join(map(cell, line.split(","))) + "\n" for line in text.splitlines())


FORMS = {
    "clean": lambda text: text,
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: ("Programação\n" + text).encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "crcrlf": lambda text: text.replace("\n", "\r\r\n"),
    "no last line end": lambda text: text.rstrip(),
    "ctrl-z": lambda text: text + "\x1a",
    "semicolons": lambda text: respelled(text, ";"),
    "tabs": lambda text: respelled(text, "\t"),
    "declared separator": lambda text: "sep=;\n" + respelled(text, ";"),
    "decimal commas": lambda text: respelled(text, ";", ","),
    "decimal commas and tabs": lambda text: respelled(text, "\t", ","),
    "quoted decimal commas": lambda text: respelled(text, ",", ",", quote='"'),
    "thousands by points": lambda text: respelled(text, ";", ",", "."),
    "thousands by commas": lambda text: respelled(text, ",", ".", ",", '"'),
    "thousands by spaces": lambda text: respelled(text, "\t", ",", " "),
    "thousands by narrow spaces": lambda text: respelled(text, ";", ",", "\u202f"),
    "thousands by apostrophes": lambda text: respelled(text, ";", ".", "'"),
    "exponent and minus sign": lambda text: text.replace("3000", "3E+03").replace("-", "\u2212"),
    "currency": lambda text: text.replace("0.25", "$0.25"),
    "titles": lambda text: "Plan, week 3, line 2\n\nExported 2024-01-05\n" + text,
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n , ,,\n"),
    "padding": lambda text: respelled(text, ";").replace("\n", ";;\n"),
    "stray spaces": lambda text: " " + text.replace(",", " , ").replace("\n", "\xa0 \n"),
    "spaces around quotes": lambda text: respelled(text, " , ", quote='"'),
}


@pytest.mark.parametrize("form", FORMS)
def test_tables(tmp_path, form):
    jobs, setups = save(tmp_path / "j.csv", FORMS[form](TABLE)), save(tmp_path / "s.csv", FORMS[form](SETUPS))
    assert content(read(jobs, setups=setups)) == (("Peça", "B"), EXPECTED, 10, 100)


@pytest.mark.parametrize("form", FORMS)
def test_dat(tmp_path, form):
    assert content(read(save(tmp_path / "a.dat", FORMS[form](DAT)))) == (("1", "2"), EXPECTED, 10, 100)


@pytest.mark.parametrize(("mark", "gap"), [(".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0")])
def test_dat_with_spaces(tmp_path, mark, gap):
    assert content(read(save(tmp_path / "a.dat", respelled(DAT, " ", mark, gap))))[1] == EXPECTED


def test_labels_stay_as_typed(tmp_path):
    labels = ("007", "7", "NA", "nan", "1.0", "1e3", "TRUE", "#1", "2024-01-05", "=1+1")
    assert (
        read(save(tmp_path / "a.csv", HEADER + "".join(f"{x},1,1,1,1,1\n" for x in labels))).labels == labels
    )


def test_guessed_code_page_is_warned_of_and_can_be_named(tmp_path):
    path = save(tmp_path / "a.csv", TABLE.replace("Peça", "Łódź").encode("cp1250"))
    assert "Windows-1252" in read_noting(path)[1]
    instance, notes = read_noting(path, encoding="cp1250")
    assert instance.labels[0] == "Łódź"
    assert "1252" not in notes
    assert "no encoding 'klingon'" in refusal(path, encoding="klingon")
    assert "line 2: this is not utf-8" in refusal(path, encoding="utf-8")


@pytest.mark.parametrize(
    ("cell", "scaled", "scale"),
    [
        ("0.07", 7, 100),
        ("1.10", 11, 10),
        ("2.000000000000", 2, 1),
        ("123456.789012345", 123456789012345, 10**9),
    ],
)
def test_decimals_are_scaled_exactly(tmp_path, cell, scaled, scale):
    instance = read(save(tmp_path / "a.csv", f"{HEADER}A,{cell},1,1,1,1"))
    assert (instance.processing_time[0], instance.time_scale) == (scaled, scale)
