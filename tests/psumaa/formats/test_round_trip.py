import tempfile
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import psumaa
from psumaa.formats import INSTANCE_SUFFIXES, SOLUTION_SUFFIXES
from psumaa.formats.text.cells import clean_label
from tests.naive import wider_instance
from tests.psumaa.formats.samples import content, plan, read, refusal, save

pytestmark = pytest.mark.filterwarnings("ignore::psumaa.InputWarning")

VERSION_1 = Path(__file__).parent / "version1"
AWKWARD = [
    "007",
    "7",
    "NA",
    "=1+1",
    "'=x",
    "-5",
    "@a",
    "a",
    "A",
    "a b",
    "a  b",
    '"',
    "1;2;3",
    "1,5",
    "to",
    "setup",
]
AWKWARD += [
    "from",
    "job",
    "#1",
    "x",
    "-",
    "Peça",
    "工",
    "_x000D_",
    "#N/A",
    '" ,b',
    "from_job",
    "p",
    "d",
]
LABELS = st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=6).map(clean_label).filter(bool)
thorough = settings(max_examples=60, derandomize=True, deadline=None, database=None)


@st.composite
def instances(draw):
    labels = draw(st.lists(LABELS, min_size=1, max_size=4, unique=True))
    n, top = len(labels), draw(st.sampled_from([9, 9999, 10**12]))

    def numbers(low, high):
        return draw(st.lists(st.integers(low, high), min_size=n, max_size=n))

    p, alpha, due = numbers(1, top), numbers(0, 9999), numbers(-top, top)
    p[0], alpha[0] = p[0] // 10 * 10 + 1, alpha[0] // 10 * 10 + 1  # so that no smaller scale would do
    due_end = [start + width for start, width in zip(due, numbers(0, top), strict=True)]
    setup_top = draw(st.sampled_from([0, top]))
    scales = st.sampled_from([1, 10, 1000, 10**9])
    return psumaa.Instance(
        *(p, due, due_end, alpha, numbers(0, 9999), [numbers(0, setup_top) for _ in labels]),
        numbers(0, draw(st.sampled_from([0, top]))),
        labels=labels,
        time_scale=draw(scales),
        rate_scale=draw(scales),
    )


@pytest.mark.parametrize("suffix", INSTANCE_SUFFIXES)
@thorough
@given(instances())
def test_instance(suffix, instance):
    with tempfile.TemporaryDirectory() as folder:
        back = psumaa.read(psumaa.write(instance, Path(folder, "a" + suffix))[0])
    labelless = suffix == ".dat"
    assert content(back)[labelless:] == content(instance)[labelless:]


@pytest.mark.parametrize("suffix", SOLUTION_SUFFIXES)
@thorough
@given(instances(), st.randoms())
def test_solution(suffix, instance, random):
    schedule = psumaa.Schedule(instance, random.sample(range(len(instance)), len(instance)))
    with tempfile.TemporaryDirectory() as folder:
        psumaa.write_solution(schedule, Path(folder, "a" + suffix))
        back = psumaa.read_solution(instance, Path(folder, "a" + suffix))
    assert (back.sequence, back.start) == (schedule.sequence, schedule.start)


def test_stale_setups_beside_a_table_are_replaced(tmp_path):
    psumaa.write(plan(), tmp_path / "a.csv")
    psumaa.write(psumaa.Instance(*plan().arrays[:5], labels=plan().labels), tmp_path / "a.csv")
    assert not read(tmp_path / "a.csv").setup.any()


def test_what_a_form_cannot_hold_is_never_dropped_in_silence(tmp_path):
    with pytest.warns(psumaa.InputWarning, match="no labels"):
        psumaa.write(plan(), tmp_path / "a.dat")
    with pytest.raises(psumaa.InputError, match="cannot hold the job label"):
        psumaa.write(psumaa.Instance([1], [1], [1], [1], [1], labels=[" a"]), tmp_path / "a.csv")


def test_version_1_files_keep_opening():
    instance = psumaa.read(VERSION_1 / "instance.json")
    assert (instance.name, instance.labels) == ("two jobs", ("A", "007"))
    assert content(instance)[1:] == (
        [[15, 20], [0, 30], [10, 40], [1, 2], [3, 4], [[0, 10], [20, 0]], [5, 0]],
        10,
        1,
    )
    assert psumaa.read_solution(instance, VERSION_1 / "solution.json").cost == 7


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 4', "version '4', and this psumaa reads up to version 3; upgrade"),
        ("psumaa-instance", "psumaa-solution", "not a psumaa-instance file"),
        ('"setup"', '"setups"', "the key 'setups' is unknown"),
        ('"name"', '"setup"', "the key 'setup' is repeated"),
        ("1.5", "NaN", "entry 1, key 'processing_time': 'NaN' is not a finite number"),
        ("1.5", "true", "'true' is not a number"),
        ("1.5", "null", "is empty"),
        ("1.5", "1.5,", "line 6, column"),
        ("[2, 0]", "[2]", '"setup", row 2: not a list of 2 numbers'),
        ("[2, 0]", "[[], 0]", '"setup", row 2, column 1'),
        ("[2, 0]", "[" * 10**5, "JSON"),
        ('"jobs": [', '"jobs": [3, ', "entry 1: not an object"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_json_is_refused(tmp_path, old, new, message):
    text = (VERSION_1 / "instance.json").read_text().replace(old, new)
    assert message in refusal(save(tmp_path / "a.json", text))


@pytest.mark.parametrize("scales", [(1, 1), (3, 1), (60, 7), (10**9, 10**9)])
def test_json_keeps_the_wider_model_under_a_version_that_older_releases_refuse(tmp_path, scales):
    for seed in range(40):
        instance = wider_instance(seed).changed(time_scale=scales[0], rate_scale=scales[1])
        (path,) = psumaa.write(instance, tmp_path / "a.json")
        if instance.extensions or scales[0] in (3, 60):
            assert '"version": 2' in path.read_text()
        if scales[0] < 100:
            assert read(path).content_hash == instance.content_hash
        assert read(path).user_cost(read(path).setup_cost.sum()) == instance.user_cost(
            instance.setup_cost.sum()
        )


def test_dat_refuses_what_it_cannot_hold(tmp_path):
    with pytest.raises(psumaa.InputError, match="cannot hold release_date or deadline"):
        psumaa.write(plan().changed(release_date=[1] * 6, deadline=[99] * 6), tmp_path / "a.dat")
    with pytest.raises(psumaa.InputError, match="only decimals"):
        psumaa.write(plan().changed(time_scale=3), tmp_path / "a.dat")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_tables_keep_the_wider_model(tmp_path, suffix):
    for seed in range(15):
        instance = wider_instance(seed)
        again = read(psumaa.write(instance, tmp_path / f"a{suffix}")[0])
        assert content(again) == content(instance.changed(setup=instance.setup * ~instance.forbidden))
