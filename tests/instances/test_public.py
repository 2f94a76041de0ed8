"""`bench fetch`, always from a repository that the test makes."""

import subprocess
from dataclasses import replace

import pytest

from instances import public

FILES = {"a.dat": b"1\r\n1 2 3 4 5 6\r\n0\r\n", "b.dat": b"1\n1 9 9 9 9 9\n0\n"}


def commit(repository, files):
    for name, content in files.items():
        (repository / "deep down").mkdir(parents=True, exist_ok=True)
        (repository / "deep down" / name).write_bytes(content)
    git = [
        "git",
        "-C",
        repository,
        "-c",
        "user.name=psumaa",
        "-c",
        "user.email=",
        "-c",
        "core.autocrlf=false",
    ]
    for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "Add files", "--no-gpg-sign"]):
        subprocess.run([*git, *step], check=True)
    return subprocess.check_output([*git, "rev-parse", "--short", "HEAD"], text=True).strip()


@pytest.fixture
def sample(tmp_path, monkeypatch):
    """A set whose repository has moved on since its pinned commit."""
    repository, checksums = tmp_path / "repository", tmp_path / "checksums.txt"
    pinned = commit(repository, FILES | {"README.md": b"not part of the set"})
    commit(repository, {"a.dat": b"changed since"})
    checksums.write_text("".join(f"sample {name} {public.checksum(data)}\n" for name, data in FILES.items()))
    monkeypatch.setattr(public, "_CHECKSUMS", checksums)
    made = public.PublicSet("sample", "its makers", "MIT", str(repository), pinned)
    monkeypatch.setitem(public.SETS, "sample", made)
    return made


def test_the_pinned_files_are_fetched_and_credited(run_bench, sample, tmp_path):
    for source in (sample.repository, tmp_path / "gone"):  # the second time, it only checks
        status, out, _ = run_bench("fetch", "sample", "--out", tmp_path / "new/set", "--from", source)
        assert {path.name: path.read_bytes() for path in (tmp_path / "new/set").iterdir()} == FILES
        assert status == 0
        assert "authors: its makers\nlicence: MIT" in out


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"commit": "HEAD"}, "1 of the 2 files of sample are missing or changed, such as a.dat"),
        ({"commit": "0123abc"}, "has no commit 0123abc"),
        ({"repository": "no-such-folder"}, "cannot clone no-such-folder"),
    ],
)
def test_a_wrong_source_writes_nothing(run_bench, sample, tmp_path, changes, message):
    public.SETS["sample"] = replace(sample, **changes)
    status, _, err = run_bench("fetch", "sample", "--out", tmp_path / "new")
    assert (status, err.count("\n"), (tmp_path / "new").exists()) == (2, 1, False)
    assert message in err


def test_a_users_file_is_not_replaced(run_bench, sample, tmp_path):
    (tmp_path / "a.dat").write_text("mine")
    status, _, err = run_bench("fetch", "sample", "--out", tmp_path)
    assert (status, (tmp_path / "a.dat").read_text()) == (2, "mine")
    assert "is not the published file" in err


def test_the_checksums_are_those_of_the_public_files(public_data):
    for name, each in public.SETS.items():
        listed = each.checksums()
        assert listed
        assert listed == {file: public.checksum((public_data / name / file).read_bytes()) for file in listed}
