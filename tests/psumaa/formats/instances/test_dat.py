import pytest

import psumaa
from tests.psumaa.formats.samples import INPUTS, content, read, read_noting, refusal, save

TEXT = (INPUTS / "overdue.dat").read_text()


def test_numbers_go_where_they_belong():
    instance = psumaa.read(INPUTS / "overdue.dat")
    assert instance.name == "overdue"
    assert [array[0].tolist() for array in instance.arrays] == [9, -30, -22, 2, 5, [0, 5, 12, 7], 0]


def test_matrix_goes_by_job_id_not_by_row(tmp_path):
    lines = TEXT.splitlines()
    lines[1:5] = lines[4:0:-1]
    assert content(read(save(tmp_path / "a.dat", "\n".join(lines)))) == content(read(INPUTS / "overdue.dat"))


def test_diagonal_holds_first_job_setups_and_says_so(tmp_path):
    instance, notes = read_noting(save(tmp_path / "a.dat", TEXT.replace("9 0 6 15", "9 4 6 15")))
    assert instance.initial_setup.tolist() == [0, 4, 0, 0]
    assert "first-job setups" in notes


@pytest.mark.parametrize("ids", [("0", "1"), ("101", "205")])
def test_other_rising_ids_are_kept(tmp_path, ids):
    path = save(tmp_path / "a.dat", "2\n{} 1 1 1 1 1\n{} 2 2 2 2 2\n0 3\n4 0".format(*ids))
    psumaa.write(read(path), path)
    assert read(path).labels == ids


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (TEXT[TEXT.index("3 14") :], "", "ends after 2 of 4 jobs"),
        ("6 13 10 0\n", "", "ends after 3 of 4 rows"),
        ("6 13 10 0\n", "6 13", "line 9: row 4 of the setup matrix has 2 values"),
        ("9 0 6 15", "9 0 6", "line 7: row 2 of the setup matrix has 3 values"),
        ("9 0 6 15", "9 0 6 15 1", "line 7: row 2 of the setup matrix has 5 values"),
        ("6 13 10 0\n", "6 13 10 0\n1\n", "line 10: more follows"),
        ("2 4 -3 6 1 8", "2 4 -3 6 1", "line 3: job row 2 of 4 has 5 values"),
        ("2 4 -3", "1 4 -3", "line 3, column 1: job 1 is repeated"),
        ("2 4 -3", "9 4 -3", "line 3, column 1: job 9 has no row"),
        ("2 4 -3", "B 4 -3", "'B' is not a job id"),
        ("40 44", "45 44", "line 4: job 3: due_start (E) is after due_end (T)"),
        ("44 3 3", "44 -3 3", "line 4: job 3: earliness_cost is negative"),
        ("3 14 40", "3 0 40", "processing_time must be above 0"),
        ("9 0 6 15", "9 0 -6 15", "from job 2 to job 3 is negative"),
        ("9 0 6 15", "9 -1 6 15", "diagonal of the setup matrix is negative in row 2"),
        ("4\n1 9", "1000000000\n1 9", "line 1: claims '1000000000' jobs"),
        ("4\n1 9", "0\n1 9", "claims '0' jobs"),
        ("4\n1 9", "NaN\n1 9", "should be the number of jobs"),
        ("3 14", "3 NaN", "line 4, column 2 (processing_time): 'NaN' is not a finite number"),
        ("0 6 15", "0 6 inf", "line 7, column 4: 'inf' is not a finite number"),
        ("3 14", "3 1e30", "'1e30' is beyond the limit"),
        ("3 14", "3 1.400", "'1.400' is ambiguous"),
        ("70 70 2 9", "70 999999999999999 2 999999", "so large"),
        ("3 14", "3 \0\1", "binary"),
        (TEXT, " \n", "empty"),
    ],
)
def test_bad_file_gets_one_message(tmp_path, old, new, message):
    path = save(tmp_path / "bad.dat", TEXT.replace(old, new))
    assert refusal(path).startswith(str(path))
    assert message in refusal(path)


def test_large_whole_setups_are_exact_in_dat_and_json(tmp_path):
    instance = read(save(tmp_path / "a.dat", "2\n1 1 1 1 1 1\n2 2 2 2 2 2\n0 3000000001\n4 0"))
    assert instance.setup.tolist() == [[0, 3000000001], [4, 0]]
    assert content(read(psumaa.write(instance, tmp_path / "a.json")[0])) == content(instance)
