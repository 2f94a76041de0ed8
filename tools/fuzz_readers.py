"""Fuzz one reader with atheris: `python tools/fuzz_readers.py READER FOLDER [SECONDS]`.

Anything but a result or an InputError is a finding. Its input is saved in FOLDER, and the run goes on.
It needs `pip install atheris`. The readers are the keys in `targets`.
The last line gives the executions, the CPU time and the number of findings.
"""

import io
import os
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["psumaa", "dateutil.parser"]):
    import dateutil.parser  # noqa: F401

    import psumaa
    from psumaa.formats.calendar import read_calendar
    from psumaa.formats.options import ReadOptions
    from psumaa.formats.solutions.earlier import frozen_until, read_earlier

INPUTS = Path(__file__).parent.parent / "tests/psumaa/formats/inputs"
JOBS, SETUPS = INPUTS / "jobs.csv", INPUTS / "setups-by-family.csv"
WTSDS = (
    b"Problem Size: 2\nProcess Times:\n3\n4\nWeights:\n1\n0\nDuedates:\n5\n6\n"
    b"Setup Times:\n-1\t0\t1\n-1\t1\t2\n0\t1\t3\n1\t0\t4\nEnd Problem Specification\n"
)
WT = b"3 4\n1 2\n5 6\n7 8\n1 1\n9 9\n"
SCH = b"2\n2\n3 1 2\n4 2 1\n1\n5 1 1\n"
LANDING = b"2 10\n0 1 5 9 1.5 2\n99999 3\n0 2 4 8 1 1\n2 99999\n"
SOP = (
    b"TYPE: SOP\nDIMENSION: 3\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n3\n"
    b"0 1 9\n-1 0 2\n-1 -1 0\nEOF\n"
)
OAS = b"0,3,0,0\n0,4,2,0\n0,8,5,9\n0,9,8,9\n0,5,4,0\n0,5,1.3333,0\n0,1,2,0\n0,0,4,0\n0,2,0,0\n0,0,0,0\n"
TODAY = (
    b"Order,Operation,Family,Hours,Remaining,Due date,Status,Frozen,Fixed start,Predecessors,Priority,"
    b"Rejection cost,Late fee\n"
    b"A,10,white,2,0,2027-03-18,done,,,,low,,\nA,20,red,2,1,2027-03-18,running,,,,low,,\n"
    b"B,10,red,1,,2027-03-19,,yes,,A,high,,5\nC,10,black,1,,,open,,2027-03-19 09:20,,low,,\n"
    b"D,10,white,1,,2027-03-19,,,,B; C,low,9.5,\n"
)
YESTERDAY = [b"job,start\nZ,2027-03-17 08:00\nA/20,2027-03-17 16:00\nB,2027-03-18 11:00", b"Z B/10 C/10"]
YESTERDAY += [b"job,rejected,start,cost\nB/10,,2.5,0\nD/10,yes,,9.5"]
TOKENS = (
    "NaN inf 1e30 1e-999 -0 999999999999999 1000000000 0.000000001 1.234 1,234 1.234,5 1,234.5 2024-01-05 "
    "R$ sep=; - '= # null true [] {} 5000 \u0663 \u00b2 \u2212 \ufeff \u00a0 \\ud800 due_date deadline "
    "initial_setup family (min) (h) from_job from_family to\\from Total white A-101 start end cost version "
    "release_date quantity rate setup_cost * X any previous next 1:30 1h30 pcs/h machine Tardiness penalty "
    "Mon Fri Sun seg sex sáb daily -feira 24:00 00:00 23:59:59 am pm 8h .. 9999 0001 29/02 31 mar março Sept "
    "de às T Z +01:00 -03 +99:99 predecessors successors operation status running done cancelled frozen "
    "fixed_start remaining rejected rejection_cost late_fee makespan_cost yes -1 EOF"
)
DATES = ["2027-03-18", "23/03/2027 14:30", "3/25/27 2:00 PM", "Thu 18-Mar", "19 de março de 2027 às 8h30"]
DATES += ["March 23rd, 2027", "2027-03-19T11:00:00.000Z", "20270320", "17:00", "46465", "1:30", "2 days"]
SHIFTS = [
    "Mon-Fri 08:00-12:00,13:00-17:00\n2027-03-22",
    "seg a sex 22h-06h; sáb 8-12\n20/03/2027..25/03/2027",
]
SHIFTS += ["Fri-Mon 6am-2:30pm, Wed 00:00-24:00\n2027-03-18 10:00..2027-03-19 02:00,2027-04-01", "daily"]
LAYOUTS = [b"Minutes\n,,To\n,,white,red,*,Notes\nFrom,start,1,2,3\n,white,,X,4,a\n,*,5,6,7"]
LAYOUTS += [b"white,red,black\n0,1,2,white\n3,0,4,red\n5,6,0,black", b"a,b,t,cost\nred,white,1,2\n*,*,3,4"]
CALENDAR = {"start": "2027-03-18 08:00", "time_unit": "h", "shifts": "Mon-Fri 08:00-17:00"}
BOOK = (
    b"Order,Product,Machine,Qty,Rate (pcs/h),Release date,Due date,Deadline,Setup,Late cost per day\n"
    b"A,white,M1,780,120,,23/03/2027,,0:20,16\nB,red,M2,90,70,19 Mar,20/03/2027 14:00,2027-04-01,15 min,9\n"
)

Reader = Callable[[Path], object]


def targets(scratch: Path) -> dict[str, tuple[str, Reader, Callable[[], list[bytes]]]]:
    """For each reader: a file name, how to read it, and its seed files."""
    instance = psumaa.read(JOBS, setups=SETUPS)
    schedule = psumaa.Schedule(instance, range(6), range(0, 180, 30))

    def given(*patterns: str) -> list[bytes]:
        return [file.read_bytes() for pattern in patterns for file in sorted(INPUTS.glob(pattern))]

    def written(suffix: str) -> bytes:
        return psumaa.write(instance, scratch / f"seed{suffix}")[-1].read_bytes()

    def plan(suffix: str) -> bytes:
        psumaa.write_solution(schedule, scratch / f"seed{suffix}")
        return (scratch / f"seed{suffix}").read_bytes()

    def solution(path: Path) -> object:
        return psumaa.read_solution(instance, path)

    def setups(path: Path) -> object:
        return psumaa.read(JOBS, setups=path, skip_unused_setups=path.stat().st_size % 2 == 0)

    def workbook(path: Path) -> object:
        """The input is a workbook, or else a byte that picks a part of one, and that part's new XML."""
        data = path.read_bytes()
        if data and data[0] < len(parts):
            book, name, _ = parts[data[0]]
            with zipfile.ZipFile(path, "w") as archive:
                for other_book, other, content in parts:
                    if other_book == book:
                        archive.writestr(other, data[1:] if other == name else content)
            return solution(path) if book else psumaa.read(path)
        return psumaa.read(path)

    def workbook_seeds() -> list[bytes]:
        for book, data in enumerate([written(".xlsx"), plan(".xlsx")]):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                parts.extend((book, name, archive.read(name)) for name in archive.namelist())
        return [written(".xlsx"), *(bytes([index]) + part[2] for index, part in enumerate(parts))]

    def hand_out(read: psumaa.Instance) -> None:
        """What was read must survive JSON, and a plan of it must be shown with dates that agree."""
        again = psumaa.read(psumaa.write(read, scratch / "again.json")[0])
        assert again.content_hash == read.content_hash
        plain = read.changed(deadline=None, forbidden=None, precedence=None, initial_forbidden=None)
        gap = int(read.processing_time.max() + read.setup.max() + read.initial_setup.max())
        starts = [int(read.release_date.max()) + gap * (job + 1) for job in range(len(read))]
        psumaa.write_solution(psumaa.Schedule(plain, range(len(read)), starts), scratch / "plan.csv")
        try:
            psumaa.read_solution(plain, scratch / "plan.csv")
        except psumaa.ScheduleError as error:
            raise AssertionError(error) from error

    def dates(path: Path) -> None:
        """The input is a cell, as a due date and as the start."""
        cell = path.read_bytes().decode(errors="replace")
        with suppress(psumaa.InputError):
            read_calendar(ReadOptions(start=cell, closed=cell))
        quoted = cell.replace('"', '""')
        path.write_text(f'job,p,due,deadline\nA,1,"{quoted}","{quoted}"', encoding="utf-8")
        psumaa.read(
            path, **CALENDAR, time_zone="Europe/Lisbon", date_order=(None, "dmy", "mdy")[len(cell) % 3]
        )

    def shifts(path: Path) -> None:
        """The input is a line of shifts, and lines of closed days. The clock must change back and forth."""
        week, *closed = path.read_bytes().decode(errors="replace").split("\n")
        calendar = read_calendar(ReadOptions(start=CALENDAR["start"], shifts=week, closed=closed))[0]
        for seconds in (-3600, 0, 1, 7200):
            end, begin = (calendar.moment(seconds, begins=begins) for begins in (False, True))
            assert end <= begin and calendar.working(end) == calendar.working(begin) == seconds

    def today(path: Path) -> psumaa.Instance:
        words = {"Priority": {"high": 9, "low": 1}}
        return psumaa.read(path, **CALENDAR, setups=SETUPS, map=words, current="red")

    def again(path: Path) -> None:
        """The input is yesterday's plan."""
        (scratch / "today.csv").write_bytes(TODAY)
        earlier = read_earlier(read := today(scratch / "today.csv"), path, ReadOptions())
        frozen = frozen_until(read, earlier, "2027-03-19")
        earlier.changes(psumaa.Schedule(frozen, range(len(frozen))))

    def stored(name: str) -> list[bytes]:
        return [file.read_bytes() for file in sorted(INPUTS.parent.glob(f"version*/{name}.json"))]

    ruled = psumaa.read(INPUTS.parent / "version3/instance.json")
    parts: list[tuple[int, str, bytes]] = []
    return {
        "dates": ("a.csv", dates, lambda: [date.encode() for date in DATES]),
        "shifts": ("a.txt", shifts, lambda: [week.encode() for week in SHIFTS]),
        "book": (
            "a.csv",
            lambda path: hand_out(psumaa.read_all(path, **CALENDAR, by="Machine")[0]),
            lambda: [BOOK],
        ),
        "today": ("a.csv", today, lambda: [TODAY]),
        "yesterday": ("a.csv", again, lambda: YESTERDAY),
        "sop": ("a.sop", psumaa.read, lambda: [SOP]),
        "oas": ("a.txt", psumaa.read, lambda: [OAS]),
        "landing": ("airland.txt", psumaa.read, lambda: [LANDING]),
        "dat": ("a.dat", psumaa.read, lambda: given("*.dat")),
        "jobs": ("a.csv", psumaa.read, lambda: given("jobs.csv", "tarefas*")),
        "setups": ("a.csv", setups, lambda: [*given("setups*", "preparacao*"), written(".csv"), *LAYOUTS]),
        "wtsds": ("a.instance", psumaa.read, lambda: [WTSDS]),
        "orlib": ("wt2.txt", psumaa.read_all, lambda: [WT, SCH]),
        "instance-json": ("a.json", psumaa.read, lambda: [written(".json"), *stored("instance")]),
        "xlsx": ("a.xlsx", workbook, workbook_seeds),
        "sol": ("a.sol", solution, lambda: [plan(".sol")]),
        "solution-json": ("a.json", solution, lambda: [plan(".json")]),
        "rejected": ("a.txt", partial(psumaa.read_solution, ruled), lambda: stored("solution")),
        "plan": ("a.csv", solution, lambda: [plan(".csv"), plan(".tsv")]),
    }


def fuzz(name: str, folder: Path, seconds: float) -> None:
    corpus = folder / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    scratch = tempfile.TemporaryDirectory()
    file_name, reader, seeds = targets(Path(scratch.name))[name]
    for number, seed in enumerate(seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
    escaped = ("".join(f"\\x{byte:02x}" for byte in token.encode()) for token in TOKENS.split(" "))
    (folder / "tokens").write_text("".join(f'"{token}"\n' for token in escaped))
    path, findings, executions = Path(scratch.name, file_name), set(), 0
    started, cpu_started = time.monotonic(), time.process_time()

    def run(data: bytes) -> None:
        nonlocal executions
        executions += 1
        path.write_bytes(data)
        try:
            reader(path)
        except psumaa.InputError:
            pass
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            finding = f"{type(error).__name__}-{Path(frame.filename).stem}-{frame.lineno}"
            if finding not in findings:
                findings.add(finding)
                (folder / finding).write_bytes(data)
                traceback.print_exc()
        if time.monotonic() - started > seconds:
            cpu = time.process_time() - cpu_started
            print(
                f"{name}: {executions} executions, {cpu:.0f} s of CPU, {len(findings)} findings", flush=True
            )
            scratch.cleanup()
            os._exit(bool(findings))  # libFuzzer never returns

    flags = [f"-dict={folder}/tokens", f"-artifact_prefix={folder}/", "-timeout=120", "-rss_limit_mb=1000"]
    flags += ["-keep_seed=1"]  # or the parts of a workbook, which all read alike, are dropped but for one
    atheris.Setup([sys.argv[0], str(corpus), *flags], run)
    atheris.Fuzz()


if __name__ == "__main__":
    warnings.simplefilter("error", RuntimeWarning)
    warnings.simplefilter("ignore", psumaa.InputWarning)
    fuzz(sys.argv[1], Path(sys.argv[2]), float(sys.argv[3]) if len(sys.argv) > 3 else 600)
