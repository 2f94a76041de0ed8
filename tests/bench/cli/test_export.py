import highspy
import pytest

import psumaa
from instances import generate
from tests.naive import awkward_instance, optimum_by_subsets

pytestmark = pytest.mark.filterwarnings("ignore::psumaa.InputWarning")


def exported(run_bench, folder, instance, suffix, *flags):
    psumaa.write(instance, folder / "jobs.json")
    out = folder / f"model{suffix}"
    assert run_bench("export", folder / "jobs.json", out, *flags)[:2] == (0, f"wrote {out}\n")
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(out)) == highspy.HighsStatus.kOk
    return highs


@pytest.mark.parametrize("method", ["milp-paper", "milp"])
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_the_file_solves_to_the_optimum(run_bench, tmp_path, suffix, method):
    for seed in range(12):
        instance = awkward_instance(seed, max_size=5)
        highs = exported(run_bench, tmp_path, instance, suffix, "--method", method)
        highs.run()
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        assert highs.getObjectiveValue() == pytest.approx(optimum_by_subsets(instance), abs=0.01)


def test_the_printed_model_has_the_papers_rows_and_columns(run_bench, tmp_path):
    n = 8
    highs = exported(run_bench, tmp_path, generate("gomes-jr", n, 0), ".lp")
    arcs = (n + 1) ** 2 - n
    assert highs.getNumRow() == arcs + 2 * (n + 1) + 2 * n
    assert highs.getNumCol() == arcs + (n + 2) + 2 * n


@pytest.mark.parametrize(
    ("instance", "name", "cause"),
    [
        (generate("rosa", 3, 0), "model.txt", ".lp"),
        (generate("rosa", 3, 0), "missing/model.lp", "cannot write"),
        (generate("rosa", 501, 0), "model.lp", "above the limit"),
        (psumaa.Instance([10**12], [0], [0], [1], [1]), "model.mps", "lose digits"),
    ],
)
def test_a_refusal_is_one_line_and_writes_nothing(run_bench, tmp_path, instance, name, cause):
    psumaa.write(instance, tmp_path / "jobs.dat")
    status, out, err = run_bench("export", tmp_path / "jobs.dat", tmp_path / name)
    assert (status, out, err.count("\n"), len(list(tmp_path.iterdir()))) == (2, "", 1, 1)
    assert cause in err
