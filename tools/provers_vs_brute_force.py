"""Every prover against brute force, on the tests' instances with known optima and on drawn ones.

python -m tools.provers_vs_brute_force wider|full [FIRST-]COUNT [PROVER ...]

`wider` draws up to 8 jobs with every mix of release dates, deadlines, setup costs and forbidden pairs. `full`
draws up to 6 jobs with every mix of the further rules on top. FIRST takes up a run that was stopped.
"""

import re
import sys
import time
from collections import Counter

from milp.engines.infeasibility import explain
from psumaa.clock import Clock
from tests.milp.agreement import FULL_PROVERS, PROVERS, known_optima
from tests.naive import full_instance, optimum_by_permutations, optimum_by_subsets, wider_instance

KINDS = {"wider": (wider_instance, 8, list(PROVERS)), "full": (full_instance, 6, FULL_PROVERS)}


def main(kind: str, first: int, count: int, provers: list[str]) -> int:
    draw, size, usual = KINDS[kind]
    provers = provers or usual
    drawn = (draw(seed, max_size=size) for seed in range(10_000 + first, 10_000 + count))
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
    span = re.fullmatch(r"(?:(\d+)-)?(\d+)", "".join(sys.argv[2:3]))
    if not span or sys.argv[1] not in KINDS or set(sys.argv[3:]) - set(PROVERS):
        sys.exit(f"{__doc__}\nThe provers: {', '.join(PROVERS)}")
    sys.exit(main(sys.argv[1], *map(int, span.groups("0")), sys.argv[3:]) > 0)
