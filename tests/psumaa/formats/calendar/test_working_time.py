"""The change of clock, against a twin that counts minute by minute."""

import random
from datetime import datetime, timedelta
from itertools import accumulate

import pytest

import psumaa
from psumaa.formats.calendar import read_shifts
from tests.psumaa.formats.samples import CALENDAR, read, refusal, save

DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
FIRST, MINUTE, DAY = datetime(2027, 2, 22), timedelta(minutes=1), 1440  # a Monday; clocks change in the span


def random_calendar(rng, days):
    """Its flags, and whether the machine works in each minute from FIRST."""
    works, shifts, closed = [False] * (days * DAY), [], []
    for _ in range(rng.randint(1, 3)):
        first, count, begin = rng.randrange(7), rng.randint(2, 5), rng.randrange(DAY)
        length = rng.randint(240, 720)
        hours = "-".join(f"{time // 60 % 24:02}:{time % 60:02}" for time in (begin, begin + length))
        shifts.append(f"{DAYS[first]}-{DAYS[(first + count - 1) % 7]} {hours}")
        for day in range(-1, days):
            if (day - first) % 7 < count:
                for minute in range(max(0, day * DAY + begin), min(len(works), day * DAY + begin + length)):
                    works[minute] = True
    for _ in range(rng.randint(0, 3)):
        day, count = rng.randrange(25), rng.randint(1, 3)
        closed.append(f"{FIRST + timedelta(day):%Y-%m-%d}..{FIRST + timedelta(day + count - 1):%Y-%m-%d}")
        works[day * DAY : (day + count) * DAY] = [False] * (count * DAY)
    return {"shifts": shifts, "closed": closed}, works


@pytest.mark.parametrize("seed", range(15))
def test_plan_agrees_with_counting_minutes(tmp_path, seed):
    rng = random.Random(seed)
    flags, works = random_calendar(rng, 70)
    start, before = rng.randrange(5 * DAY, 9 * DAY), [0, *accumulate(works)]
    due, release = ([rng.randrange(14 * DAY) for _ in range(4)] for _ in range(2))
    whole = [rng.random() < 0.5 for _ in due]

    def date(minute, whole_day):
        return f"{FIRST + minute * MINUTE:%Y-%m-%d}" + f" {FIRST + minute * MINUTE:%H:%M}" * (not whole_day)

    def worked(minute):
        return before[minute] - before[start]

    rows = [
        f"{j},{rng.randint(1, 500)},{date(due[j], whole[j])},{date(release[j], whole[j])}" for j in range(4)
    ]
    path = save(tmp_path / "a.csv", "\n".join(["job,p,due,release", *rows]))
    instance = read(path, start=FIRST + start * MINUTE, time_unit="min", **flags)
    for j in range(4):
        day = due[j] // DAY * DAY
        window = (day, day + DAY) if whole[j] else (due[j], due[j])
        assert (instance.due_start[j], instance.due_end[j]) == tuple(map(worked, window))
        assert instance.release_date[j] == max(0, worked(release[j] // DAY * DAY if whole[j] else release[j]))
    minutes = [minute for minute in range(start, len(works)) if works[minute]]
    for row in psumaa.Schedule(instance, rng.sample(range(4), 4)).rows():
        assert row["start_at"] == FIRST + minutes[row["start"]] * MINUTE
        assert row["end_at"] == FIRST + (minutes[row["end"] - 1] + 1) * MINUTE
    shaded = [True] * (20 * DAY)
    for begin, end in instance.source.dating.calendar.breaks(FIRST, FIRST + timedelta(20)):
        shaded[(begin - FIRST) // MINUTE : (end - FIRST) // MINUTE] = [False] * ((end - begin) // MINUTE)
    assert shaded == works[: 20 * DAY]


def test_job_that_fills_a_week_ends_before_the_weekend_and_the_next_begins_after_it(tmp_path):
    instance = read(save(tmp_path / "a.csv", "job,p,due\nA,16,0\nB,1,0"), **CALENDAR)
    first, second = psumaa.Schedule(instance, [0, 1]).rows()
    assert (first["end_at"], second["start_at"]) == (datetime(2027, 3, 19, 17), datetime(2027, 3, 23, 8))


@pytest.mark.parametrize(
    "text",
    [
        "Mon-Fri 8-17, Sat 8-12",
        "monday to friday 8am-5pm; Saturday 8:00 AM - 12:00 PM",
        "Seg a Sex 8h-17h, sáb 08h00 às 12h00",
        "Mon,Tue,Wed-Sat 08:00-12:00; weekdays 11:00-17:00",
    ],
)
def test_shifts_as_people_write_them(text):
    assert read_shifts([text]) == read_shifts(["Mon-Fri 08:00-17:00", "Sat 08:00-12:00"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"shifts": ""}, "would never work"),
        ({"shifts": "Mon 08:00-08:00"}, "never open or always"),
        ({"shifts": "Mon-Fri 9-5"}, "by day or night"),
        ({"shifts": "Mon-Fri 1-5pm"}, "by day or night"),
        ({"shifts": "Mon-Fri 08:00-25:00"}, "does not exist"),
        ({"shifts": "Mon-Fry 08:00-17:00"}, "not understood from '-fry"),
        ({"shifts": "Mon 8-12, Tue"}, "days before each"),
        ({"closed": "2027-01-01..2030-01-01"}, "never open"),
        ({"closed": "2027-01-01..9999-12-31"}, "more than 20 years"),
        ({"closed": "2027-03-25..2027-03-22"}, "closes nothing"),
        ({"start": "9999-01-01"}, "in the year 9999"),
        ({"start": "03/04/2027"}, "--date-order"),
        ({"start": None}, "need the start"),
        ({"time_zone": "Mars/Olympus"}, "no time zone"),
        ({"resolution": "0"}, "--resolution"),
        ({"time_unit": "shift"}, "give s, min or h"),
    ],
)
def test_bad_calendar_is_refused(tmp_path, flags, message):
    assert message in refusal(save(tmp_path / "a.csv", "job,p,due\nA,1,1"), **CALENDAR | flags)
