"""The long form of the tests' check of `exact` against brute force, on seeded awkward instances.

python -m tools.exact_vs_brute_force 2000
"""

import sys

import psumaa
from tests.milp.proofs import optimum_by_label_search, poor_standing, prove
from tests.naive import awkward_instance, optimum_by_subsets


def main(count: int) -> None:
    hurried = {"passes_per_pruning": 2, "passes_per_round": 2, "first_budget": 1, "beam_share": 0}
    for seed in range(10_000, 10_000 + count):
        instance = awkward_instance(seed, max_size=8)
        optimum = optimum_by_subsets(instance)
        result = psumaa.solve(instance, "exact", seed)
        assert result.cost == result.lower_bound == optimum, seed
        for settings in ({}, hurried):
            standing = prove(poor_standing(instance, seed), **settings)
            assert standing.cost == (standing.bound or 0) == optimum, seed
        assert optimum_by_label_search(poor_standing(instance, seed), seed) == optimum, seed
    print(f"{count} instances agree: as shipped, from a random sequence, in dives, and by label search alone")


if __name__ == "__main__":
    main(int(sys.argv[1]))
