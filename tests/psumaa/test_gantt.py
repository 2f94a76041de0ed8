from xml.etree import ElementTree

import pytest

import psumaa
from psumaa.gantt import gantt_figure
from tests.psumaa.formats.samples import book

pytest.importorskip("matplotlib")


def schedule(labels=("A", "B", "C")):
    setup = [[0, 2, 0], [0, 0, 1], [0, 0, 0]]
    instance = psumaa.Instance([3, 4, 2], [5, 10, 9], [6, 14, 11], [1] * 3, [1] * 3, setup, labels=labels)
    return psumaa.Schedule(instance, [0, 1, 2], [0, 8, 13])


def test_every_part_is_drawn_where_it_belongs():
    drawn = {
        bars.get_label(): [tuple(path.get_extents().intervalx) for path in bars.get_paths()]
        for bars in gantt_figure(psumaa.Result(schedule())).axes[0].collections
        if not bars.get_label().startswith("_")
    }
    assert drawn == {
        "due window (for the job's end)": [(5, 6), (10, 14), (9, 11)],
        "early": [(0, 3)],
        "on time": [(8, 12)],
        "late": [(13, 15)],
        "setup": [(6, 8), (12, 13)],
        "idle": [(3, 6)],
    }


@pytest.mark.parametrize(("name", "signature"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_form_goes_by_suffix(tmp_path, name, signature):
    psumaa.draw_gantt(schedule(), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(signature)


def test_labels_stay_text(tmp_path):
    labels = ("<b>a_b&c", r"$\frac$ 50%", "=1+1")
    psumaa.draw_gantt(schedule(labels), tmp_path / "a.svg")
    assert set(labels) <= set(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())


def test_missing_letters_get_one_warning(tmp_path):
    with pytest.warns(psumaa.InputWarning, match="font lacks") as caught:
        psumaa.draw_gantt(schedule(("工", "作", "C")), tmp_path / "a.png")
    assert len(caught) == 1


def test_work_pauses_over_the_closed_hours():
    from matplotlib.dates import num2date

    axes = gantt_figure(psumaa.Result(psumaa.Schedule(book(), [4, 3, 5, 1, 0, 2, 6]))).axes[0]
    drawn = {
        bars.get_label(): [
            "-".join(f"{num2date(x + 1e-6):%d %H}" for x in path.get_extents().intervalx)
            for path in bars.get_paths()
        ]
        for bars in axes.collections
    }
    assert "19 17-23 08" in drawn["closed"]
    assert drawn["late"][:3] == ["19 16-19 17", "23 08-23 12", "23 13-23 15"]
    assert drawn["due window (for the job's end)"][0] == "19 00-20 00"


@pytest.mark.parametrize("sequence", [[0, 1, 2], []])
def test_jobs_left_out_and_precedences_are_drawn(sequence):
    instance = psumaa.Instance(
        *[[2] * 4] * 5, labels="ABCD", precedence=[(0, 1), (1, 2), (0, 2), (2, 3)], rejection_cost=[7] * 4
    )
    axes = gantt_figure(psumaa.Result(psumaa.Schedule(instance, sequence, [0, 3, 6][: len(sequence)]))).axes[
        0
    ]
    lines = [line.get_xydata()[::2].tolist() for line in axes.lines if "precedence" in line.get_label()]
    assert lines == [[[2, 0], [3, 1]], [[5, 1], [6, 2]]][: len(sequence)]
    notes = [label.get_text() for label in axes.child_axes[0].get_yticklabels()]
    assert notes[len(sequence) :] == ["left out, cost 7"] * (4 - len(sequence))
