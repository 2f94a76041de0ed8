"""What experiments cost: `python tools/runner.py overhead|speedup|report|again`. Use an idle machine.

overhead  the time that a run adds, with a method that does nothing and a store on disk
speedup   two workers against one, on runs of 0.1 s of CPU each, start-up included
report    `bench report` on a store of 100,000 runs, which are copies of 288 real ones under new seeds
again     later calls of `bench.compare` in one process, each with one run of 8 jobs and a new parameter
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from bench import compare as compare_here
from bench.methods.method import parse_method
from bench.runner.tasks import Outcome, Task
from bench.store.database import Store
from instances import bundled


def idle(instance, seed, time_limit):
    return range(len(instance))


def busy(instance, seed, time_limit):
    until = time.process_time() + 0.1
    while time.process_time() < until:
        pass
    return range(len(instance))


def bench(*arguments):
    """A command's wall seconds and CPU seconds, its workers included."""

    def clocks():
        return time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = clocks()
    subprocess.run([sys.executable, "-m", "bench", *map(str, arguments)], check=True, capture_output=True)
    return [end - start for start, end in zip(before, clocks(), strict=True)]


def compare(folder, method, size, runs, workers):
    """Twelve instances, into a new store. The references are made by the first call, and kept."""
    chosen = ["--methods", f"{__file__}:{method}", "--sizes", size, "--runs", runs, "--workers", workers]
    return bench("compare", *chosen, "--bks", folder / "a.bks", "--out", tempfile.mkdtemp(dir=folder))


def overhead(folder):
    for size in (12, 75):
        _, few, many = (compare(folder, "idle", size, runs, 1) for runs in (1, 1, 501))
        wall, cpu = (1000 * (long - short) / 6000 for short, long in zip(few, many, strict=True))
        print(f"{size} jobs: {wall:.2f} ms a run ({cpu:.2f} ms of CPU), after {few[0]:.1f} s of start-up")


def speedup(folder):
    compare(folder, "idle", 8, 1, 1)
    one, two = (compare(folder, "busy", 8, 30, workers)[0] for workers in (1, 2))
    print(f"360 runs: {one:.1f} s with one worker and {two:.1f} s with two, {one / two:.2f} times as fast")


def report(folder):
    listed = "aga,ils[iterations=100]"
    methods = {method.key: method for method in (parse_method(text, None, {}) for text in listed.split(","))}
    bench("compare", "--methods", listed, "--runs", 1, "--out", folder)
    instances = {instance.content_hash: instance for instance in bundled()}
    with Store(folder, write=True) as store:
        real = [run for run in store.runs() if run.method in methods]
        for run in real:
            fields = {key: json.loads(getattr(run, key)) for key in ("sequence", "start", "trace", "details")}
            outcome = Outcome(run.seconds, cost=run.cost, environment=run.environment, **fields)
            for seed in range(1, 348):
                store.put_run(Task(methods[run.method], instances[run.instance], seed), outcome)
    wall, cpu = bench("report", folder)
    megabytes = (folder / "runs.sqlite").stat().st_size / 1e6
    print(f"{348 * len(real):,} runs in {megabytes:.0f} MB: reported in {wall:.1f} s ({cpu:.1f} s of CPU)")


def again(_):
    mine, one = Path(__file__).parents[1] / "examples/mine.py", bundled([8])[:1]
    for method, key in ((mine, "moves"), ("aga", "generations"), ("ils", "iterations")):
        seconds = []
        for value in range(1, 11):
            started = time.perf_counter()
            compare_here(method, instances=one, runs=1, parameters={key: value}, progress=False)
            seconds.append(time.perf_counter() - started)
        first, later = seconds[0], sorted(seconds[1:])[4]
        print(f"{Path(method).name}: {first:.2f} s at first, then a median of {later:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        {"overhead": overhead, "speedup": speedup, "report": report, "again": again}[sys.argv[1]](
            Path(scratch)
        )
