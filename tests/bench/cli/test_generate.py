import pytest

import psumaa
from instances import bundled, generate


def contents(instances):
    return {instance.name: instance.content_hash for instance in instances}


@pytest.mark.parametrize("recipe", ["gomes-jr", "rosa", "families", "constrained"])
def test_the_files_hold_the_recipes_instances(run_bench, tmp_path, recipe):
    out = tmp_path / "new" / "folder"
    flags = "--recipe", recipe, "--sizes", "1-2,9,9", "--count", 2, "--seed", 7
    assert run_bench("generate", "--out", out, *flags) == (0, f"wrote 6 instances to {out}\n", "")
    expected = [generate(recipe, size, 7, index) for size in (1, 2, 9) for index in range(2)]
    assert contents(psumaa.read_all(out)) == contents(expected)


def test_the_bundled_suite_can_be_written(run_bench, tmp_path):
    assert run_bench("generate", "--out", tmp_path, "--bundled", "--sizes", "12-15")[0] == 0
    assert contents(psumaa.read_all(tmp_path)) == contents(bundled({12, 15}))


@pytest.mark.parametrize(
    "flags",
    ["--sizes 0-3", "--sizes 5001", "--recipe x", "--count 0", "--bundled --seed 0", "--bundled --sizes 13"],
)
def test_bad_flags_write_nothing(run_bench, tmp_path, flags):
    status, out, err = run_bench("generate", "--out", tmp_path / "new", *flags.split())
    assert (status, out, err.count("\n"), list(tmp_path.iterdir())) == (2, "", 1, [])


def test_a_file_is_not_taken_for_the_folder(run_bench, tmp_path):
    (tmp_path / "file").write_text("kept")
    status, _, err = run_bench("generate", "--out", tmp_path / "file")
    assert (status, (tmp_path / "file").read_text()) == (2, "kept")
    assert "cannot make this folder" in err
