"""Progress on standard error."""

import sys
from collections.abc import Iterator, Sequence

from tqdm import tqdm

from bench.runner.dispatch import Runner
from bench.runner.tasks import Outcome, Task


def run_with_progress(
    runner: Runner, tasks: Sequence[Task], title: str, shown: bool = True
) -> Iterator[tuple[Task, Outcome]]:
    """As `runner.run`, with a bar, and a line at each method's first failure."""
    if not tasks or runner.interrupted:
        return
    runner.prepare(tasks)
    failing = set()
    interval = 0.2 if sys.stderr.isatty() else 30  # a log gets few lines
    with tqdm(
        desc=title,
        total=len(tasks),
        unit="run",
        mininterval=interval,
        miniters=1,
        smoothing=0.05,
        disable=not shown,
    ) as bar:
        for task, outcome in runner.run(tasks):
            label = task.contender.label
            if outcome.failure and not (outcome.interrupted or outcome.no_schedule or label in failing):
                failing.add(label)
                bar.write(
                    f"{label} failed on {task.instance.name}, seed {task.seed}: {outcome.failure}", sys.stderr
                )
            yield task, outcome
            bar.update(not outcome.interrupted)
