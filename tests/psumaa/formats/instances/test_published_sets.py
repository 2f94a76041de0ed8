import pytest

import psumaa
from tests.naive import optimum_by_subsets
from tests.psumaa.formats.samples import INPUTS, JOBS, SETUPS, read, refusal, save

WTSDS = (
    "Problem Instance: 1\nProblem Size: 2\nBegin Generator Parameters\nTau: 0.3\nEnd Generator Parameters\n"
    "Begin Problem Specification\nProcess Times:\n3\n4\nWeights:\n1\n0\nDuedates:\n5\n6\n"
    "Setup Times:\n-1\t0\t1\n-1\t1\t2\n0\t1\t7\n1\t0\t8\nEnd Problem Specification\n"
)
WT = "3 4 1 2\n5 6\n7 8 1 1\n9 9\n"
SCH = " 2\n 2\n 60 1 2\n 40 2 1\n 1\n 7 1 1\n"


def lists(instance):
    return [array.tolist() for array in instance.arrays]


@pytest.mark.parametrize("name", ["a.instance", "a.txt", "a"])
def test_wtsds_is_recognised(tmp_path, name):
    instance = read(save(tmp_path / name, WTSDS))
    assert instance.labels == ("0", "1")
    assert lists(instance) == [[3, 4], [5, 6], [5, 6], [0, 0], [1, 0], [[0, 7], [8, 0]], [1, 2]]


def test_weighted_tardiness_instance_is_picked_from_1(tmp_path):
    instance = read(f"{save(tmp_path / 'wt2.txt', WT)}:2")
    assert instance.name == "wt2:2"
    assert lists(instance)[:5] == [[7, 8], [9, 9], [9, 9], [0, 0], [1, 1]]


@pytest.mark.parametrize(
    ("h", "name", "due"), [("0.29", "0.29", 29), (".20", "0.2", 20), ("0,575", "0.575", 57)]
)
def test_common_due_date_is_exact(tmp_path, h, name, due):
    instance = read(f"{save(tmp_path / 'due.txt', SCH)}:1:{h}")  # in floats, 0.29 * 100 is below 29
    assert instance.name == f"due:1:{name}"
    assert lists(instance)[:5] == [[60, 40], [due] * 2, [due] * 2, [1, 2], [2, 1]]


def test_common_due_date_file_holds_four_instances_a_problem(tmp_path):
    path = save(tmp_path / "sch2.txt", SCH)
    assert len(psumaa.read_all(path)) == 8
    assert [found.name for found in psumaa.read_all(path, sizes={1})] == [f"sch2:2:0.{h}" for h in "2468"]


@pytest.mark.parametrize(
    ("name", "text", "pick", "message"),
    [
        ("wt2.txt", WT, "", "wt2.txt:1"),
        ("wt2.txt", WT, ":3", "from 1 to 2"),
        ("wt2.txt", WT, ":0", "from 1 to 2"),
        ("wt2.txt", WT, ":1:0.2", "only a common due date file"),
        ("wt2.txt", WT[:-3], ":1", "cut off"),
        ("numbers.txt", WT, ":1", "in no format that psumaa knows"),
        ("sch2.txt", SCH, ":1", "sch2.txt:1:0.2"),
        ("sch2.txt", SCH, ":1:2", "from 0 to 1"),
        ("sch2.txt", SCH[:-3], ":1:0.2", "ends within problem 2 of 2"),
        ("sch2.txt", SCH + "5", ":1:0.2", "line 7: more follows"),
        ("sch2.txt", SCH.replace("40", "4o"), ":1:0.2", "line 4: '4o' is not a number"),
        ("a.instance", WTSDS, ":1", "holds one instance"),
        ("a.instance", WTSDS[:-30], "", "cut off"),
        ("a.instance", WTSDS.replace("3\n4\n", "3\n"), "", "'Process Times:' has 1 values"),
        ("a.instance", WTSDS.replace("1\t0\t8", "0\t1\t8"), "", "no setup from 1 to 0"),
        ("a.instance", WTSDS.replace("1\t0\t8", "2\t0\t8"), "", "line 20: this is no pair"),
    ],
)
def test_bad_file_or_pick_is_refused(tmp_path, name, text, pick, message):
    assert message in refusal(f"{save(tmp_path / name, text)}{pick}")


def test_folder_is_read_in_natural_order_without_stray_files(tmp_path):
    for name in ("a10.dat", "a9.DAT", ".hidden.dat"):
        save(tmp_path / name, (INPUTS / "overdue.dat").read_bytes())
    for name, text in {"LICENSE": "MIT", "README.txt": "Hello", "values.csv": "name,value\na9,1"}.items():
        save(tmp_path / name, text)
    psumaa.write(read(JOBS, setups=SETUPS), tmp_path / "b.csv")
    with pytest.warns(psumaa.InputWarning) as caught:
        assert [found.name for found in psumaa.read_all(tmp_path)] == ["a9", "a10", "b"]
        assert psumaa.read_all(tmp_path, sizes={6})[0].setup.any()
        assert psumaa.read_all(tmp_path, sizes={99}) == []
    assert any("skipped" in str(note.message) and "values.csv" in str(note.message) for note in caught)


def test_folder_with_a_faulty_instance_or_none_is_refused(tmp_path):
    with pytest.raises(psumaa.InputError, match="no instance in this folder"):
        psumaa.read_all(tmp_path)
    save(tmp_path / "a.dat", "3\n1 2 3")
    with pytest.raises(psumaa.InputError, match=r"a\.dat, line 2"):
        psumaa.read_all(tmp_path)


@pytest.mark.parametrize(
    ("folder", "count"),
    [("gomes-jr", 144), ("course", 4), ("wtsds", 120), ("orlib-wt", 375), ("orlib-sch", 280)],
)
def test_public_set_is_read_whole(public_data, folder, count):
    assert len({instance.name for instance in psumaa.read_all(public_data / folder)}) == count


def test_public_common_due_date(public_data):
    instance = psumaa.read(f"{public_data}/orlib-sch/sch10.txt:1:0.2")
    assert set(instance.due_end.tolist()) == {23}  # a fifth of 116, rounded down
    assert optimum_by_subsets(instance) == 1936  # as published
