"""Every prover against brute force, on instances of up to 8 jobs with every mix of release dates, deadlines,
setup costs and forbidden pairs, and on the tests' instances with known optima.

python -m tools.provers_vs_brute_force [FIRST-]COUNT [PROVER ...]

COUNT is 3000 in the docs. FIRST takes up a run that was stopped.
"""

import re
import sys
import time
from collections import Counter

from milp.engines.infeasibility import explain
from psumaa.clock import Clock
from tests.milp.agreement import PROVERS, known_optima
from tests.naive import optimum_by_permutations, optimum_by_subsets, wider_instance


def main(first: int, count: int, provers: list[str]) -> int:
    drawn = (wider_instance(seed, max_size=8) for seed in range(10_000 + first, 10_000 + count))
    cases = [*known_optima(), *((instance, optimum_by_subsets(instance)) for instance in drawn)]
    faults, named, seconds = 0, 0, Counter()
    for seed, (instance, optimum) in enumerate(cases):
        answers = {}
        if explain(instance, Clock(None)):
            answers["causes"], named = None, named + 1
        if len(instance) <= 8:
            answers["permutations"] = optimum_by_permutations(instance)
        for prover in provers:
            started = time.perf_counter()
            answers[prover] = PROVERS[prover](instance, seed)
            seconds[prover] += time.perf_counter() - started
        if wrong := {prover: answer for prover, answer in answers.items() if answer != optimum}:
            faults += 1
            print(f"case {seed}, {instance.name}: the optimum is {optimum}, against {wrong}", flush=True)
        if (seed + 1) % 100 == 0:
            print(f"up to {instance.name}", file=sys.stderr)
    infeasible = sum(optimum is None for _, optimum in cases)
    print(
        f"{len(cases) - faults} of {len(cases)} agree; {infeasible} are infeasible, {named} by a named cause"
    )
    print(", ".join(f"{prover} {total:.0f} s" for prover, total in seconds.items()))
    return faults


if __name__ == "__main__":
    span = re.fullmatch(r"(?:(\d+)-)?(\d+)", "".join(sys.argv[1:2]))
    if not span or set(sys.argv[2:]) - set(PROVERS):
        sys.exit(f"{__doc__}\nThe provers: {', '.join(PROVERS)}")
    sys.exit(main(*map(int, span.groups("0")), sys.argv[2:] or list(PROVERS)) > 0)
