"""A random standing table, in each layout, against looking each pair up."""

import random

import pytest

from tests.psumaa.formats.samples import read, save

LAYOUTS = ["matrix", "no corner", "labels on the right", "labels on top", "turned", "pairs"]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("column", ["Family", "Product"])
@pytest.mark.parametrize("seed", range(4))
def test_each_pair_gets_its_setup(tmp_path, layout, column, seed):
    rng = random.Random(seed)
    labels = [f"{'P-' * (seed % 2)}{number}" for number in rng.sample(range(100, 200), 7)]
    setups = {(a, b): rng.randint(1, 30) * (a != b) for a in labels for b in labels}
    used = [*labels[1:3], *rng.choices(labels, k=3)]
    jobs = [f"job,{column},p,d", *(f"J{job},{label},1,1" for job, label in enumerate(used))]
    body = [[a, *(setups[a, b] for b in labels)] for a in labels]
    rows = {
        "matrix": [["", *labels], *rng.sample(body, len(body))],
        "no corner": [labels, *body],
        "labels on the right": [[*labels, "from"], *([*row[1:], row[0]] for row in body)],
        "labels on top": [labels, *(row[1:] for row in body)],
        "turned": [["to \\ from", *labels], *([a, *(setups[b, a] for b in labels)] for a in labels)],
        "pairs": [["from", "to", "setup"], *([*pair, setup] for pair, setup in setups.items())],
    }[layout]
    table = save(tmp_path / "s.csv", "\n".join(",".join(map(str, row)) for row in rows))
    instance = read(save(tmp_path / "a.csv", "\n".join(jobs)), setups=table)
    assert instance.setup.tolist() == [[setups[a, b] for b in used] for a in used]
