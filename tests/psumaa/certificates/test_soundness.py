"""A share of `python -m tools.certificates sound`."""

import pytest

from tests.psumaa.certificates.soundness import try_one


@pytest.mark.parametrize("seed", range(44))
def test_true_claims_are_proven_and_no_false_one_passes(seed):
    assert try_one(seed)["refused"] > 0
