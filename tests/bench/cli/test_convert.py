from tests.psumaa.formats.samples import JOBS, SETUPS, content, plan, read, save


def test_a_chain_through_every_form_keeps_the_numbers(run_bench, tmp_path):
    source = [JOBS, "--setups", SETUPS]
    for name in ("a.xlsx", "b.tsv", "c.json", "d.csv", "e.dat"):
        status, out, _ = run_bench("convert", *source, tmp_path / name)
        assert status == 0
        assert f"wrote {tmp_path / name}" in out
        source = [tmp_path / name]
    assert content(read(tmp_path / "d.csv")) == content(plan())
    assert read(tmp_path / "e.dat").content_hash == plan().content_hash


def test_table_flags(run_bench, tmp_path):
    path = save(tmp_path / "a.csv", "job;Dauer;d;release\nŁ;1.200;5;1".encode("cp1250"))
    flags = ["--column", "processing_time=Dauer", "--ignore-column", "release", "--decimal", "comma"]
    assert run_bench("convert", path, tmp_path / "b.json", *flags, "--encoding", "cp1250")[0] == 0
    instance = read(tmp_path / "b.json")
    assert (instance.labels, instance.processing_time.tolist()) == (("Ł",), [1200])


def test_no_input_is_overwritten(run_bench, tmp_path):
    setups = save(tmp_path / "a-setups.csv", SETUPS.read_bytes())
    status, _, err = run_bench("convert", JOBS, tmp_path / "a.csv", "--setups", setups)
    assert (status, setups.read_bytes()) == (2, SETUPS.read_bytes())
    assert "is an input" in err
