import hashlib

import numpy as np
import pytest

import psumaa
from instances import bundled, generate
from psumaa.model import HARD_WINDOWS, PAIR_RULES
from tests.naive import optimum_by_subsets


def span(values):
    return values.min(), values.max()


def test_the_bundled_suite_never_changes():
    """The shipped records match it by content."""
    suite = bundled()
    assert [len(instance) for instance in suite[::12]] == [8, 9, 10, 11, 12, 15, 20, 25, 30, 40, 50, 75]
    assert (len(suite), suite[0].name, suite[-1].name) == (144, "synth-08-01", "synth-75-12")
    digest = hashlib.sha256("".join(instance.content_hash for instance in suite).encode()).hexdigest()
    assert digest == "7796193a5be5685891993a30e095a7e08967a8821af11f5f12dc13396dfa838f"
    assert [instance.name for instance in bundled({9, 13})] == [instance.name for instance in suite[12:24]]


@pytest.mark.parametrize(
    ("recipe", "digest"),
    [
        ("gomes-jr", "9724b5cf9ebe252e"),
        ("rosa", "8dc8ee103fd71c4f"),
        ("families", "5b73a23c50fb67f2"),
        ("changeover", "ea73bfd7aaca099c"),
        ("changeover-noisy", "d6f3ec551b752700"),
        ("common-date", "62778e1a9696a0b6"),
        ("loose", "ad2681a5ae801f94"),
        ("seconds", "3ab848a457b2c0de"),
        ("far-start", "69a1c81c529bce36"),
        ("one-far", "15717fbeb6edaf4c"),
        ("constrained", "c576fc6d6ba5d577"),
    ],
)
def test_a_recipe_gives_the_same_numbers_everywhere(recipe, digest):
    assert generate(recipe, 9, 1, 11).content_hash.startswith(digest)
    hashes = {generate(recipe, 9, seed, index).content_hash for seed in (0, 1) for index in (0, 1, 48)}
    assert len(hashes) == 6


@pytest.mark.parametrize(
    ("recipe", "index", "longest", "alpha", "beta", "setups", "widest", "centres"),
    [
        ("gomes-jr", 0, 100, 0, (20, 100), (0, 49), 2, (0.5, 1.3)),
        ("gomes-jr", 11, 100, 0, (20, 100), (0, 49), 2, (0, 1.2)),
        ("rosa", 1, 40, 1, (1, 10), (5, 15), 1, (0.55, 1.25)),
        ("rosa", 15, 40, 1, (1, 10), (5, 15), 1, (-0.45, 0.85)),
        ("families", 16, 100, 0, (20, 100), (0, 45), 2, (0.3, 1.3)),
    ],
)
def test_a_recipe_fills_its_ranges(recipe, index, longest, alpha, beta, setups, widest, centres):
    instance = generate(recipe, 1000, 0, index)
    total = instance.processing_time.sum()
    assert span(instance.processing_time) == (1, longest)
    assert span(instance.tardiness_cost) == beta
    assert instance.earliness_cost.min() == alpha
    assert (instance.tardiness_cost - instance.earliness_cost).min() == 0
    assert span(instance.setup[~np.eye(1000, dtype=bool)]) == setups
    assert (instance.setup == instance.setup.T).all() == (recipe == "gomes-jr")
    assert span(instance.due_end - instance.due_start) == (0, widest * total // 1000)
    assert span((instance.due_start + instance.due_end) / 2 / total) == pytest.approx(centres, abs=0.01)


def test_families_have_about_four_jobs_and_no_setup_within():
    setup = generate("families", 400, 0).setup
    family = np.unique(setup, axis=0, return_inverse=True)[1].ravel()
    assert ((setup == 0) == (family[:, np.newaxis] == family)).all()
    assert 400 / (family.max() + 1) == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize(
    ("recipe", "families", "lengths", "changeovers", "noise"),
    [
        ("changeover", 3, (10, 60), (240, 480), 0),
        ("changeover-noisy", 3, (10, 60), (240, 485), 5),
        ("common-date", 4, (10, 100), (60, 200), 0),
    ],
)
def test_a_plant_has_few_families_and_long_changeovers(recipe, families, lengths, changeovers, noise):
    instance = generate(recipe, 600, 0)
    assert span(instance.processing_time) == lengths
    assert (span(instance.earliness_cost), span(instance.tardiness_cost)) == ((1, 5), (5, 20))
    within = instance.setup <= noise
    assert (len(np.unique(within, axis=0)), instance.setup[within].max()) == (families, noise)
    assert changeovers[0] <= instance.setup[~within].min() <= instance.setup.max() <= changeovers[1]


def test_the_shapes_have_their_windows():
    def windows(recipe):
        instance = generate(recipe, 600, 0)
        return instance.due_start, instance.due_end - instance.due_start, instance.processing_time.sum()

    start, width, work = windows("common-date")
    assert (set(start), set(width)) == ({3 * work // 5}, {0})
    start, width, work = windows("loose")
    assert (*span(start / work), *span(width / work)) == pytest.approx((0, 1 / 3, 1 / 2, 3 / 4), abs=0.01)
    start, width, _ = windows("seconds")
    assert (set(start % 86400), set(width)) == ({9 * 3600}, {8 * 3600})
    assert [(windows(recipe)[0] >= 10**7).sum() for recipe in ("far-start", "one-far")] == [600, 1]


def test_a_constrained_instance_uses_all_the_wider_model_and_has_a_schedule():
    assert set(generate("constrained", 20, 0).extensions) == HARD_WINDOWS | PAIR_RULES
    for seed in range(60):
        assert optimum_by_subsets(generate("constrained", 1 + seed % 6, seed)) is not None


@pytest.mark.parametrize(
    "arguments", [("other", 8, 0), ("rosa", 0, 0), ("rosa", 10**9, 0), ("rosa", 8, -1), ("rosa", 8, 0, 0.5)]
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(psumaa.InputError):
        generate(*arguments)
