"""Draw order books to the minute, and plan them: `python tools/order_books.py FOLDER ORDERS SECONDS [SEEDS]`.

The machine works two shifts on weekdays and is loaded to about 90%. Forty orders take three weeks.
"""

import random
import sys
import time
import warnings
from datetime import date, timedelta
from pathlib import Path

import psumaa

CALENDAR = {"start": "2027-03-01 06:00", "time_unit": "h", "shifts": "Mon-Fri 06:00-22:00"}
PRODUCTS = ["white", "cream", "yellow", "red", "blue", "black"]


def write_book(folder: Path, orders: int, seed: int) -> tuple[Path, Path]:
    """The files of the orders and of the changeovers."""
    rng, days = random.Random(seed), round(orders * 3 / 8)
    rows = ["order,family,quantity,rate,release_date,due_date,earliness_cost,tardiness_cost"]

    def day(working: int) -> date:
        return date(2027, 3, 1) + timedelta(working // 5 * 7 + working % 5)

    for order in range(orders):
        rate, due = rng.choice([70, 110, 130, 240, 350]), rng.randrange(days)
        release = day(max(0, due - rng.randint(1, 6))) if rng.random() < 0.4 else ""
        hour = f" {rng.randint(7, 20):02}:{rng.randrange(60):02}" if rng.random() < 0.5 else ""
        cells = [rng.choice(PRODUCTS), round(rate * rng.uniform(1, 8.5)), rate, release, f"{day(due)}{hour}"]
        rows.append(",".join(map(str, [f"PO-{order + 1}", *cells, rng.randint(0, 4), rng.randint(5, 30)])))
    pairs = ["from,to,setup (min)"] + [
        f"{before},{after},{rng.randint(15, 40) if i < j else rng.randint(45, 110)}"
        for i, before in enumerate(PRODUCTS)
        for j, after in enumerate(PRODUCTS)
        if i != j
    ]
    files = folder / f"book-{orders}-{seed}.csv", folder / f"changeovers-{orders}-{seed}.csv"
    for file, lines in zip(files, (rows, pairs), strict=True):
        file.write_text("\n".join([*lines, ""]))
    return files


if __name__ == "__main__":
    warnings.simplefilter("ignore", psumaa.InputWarning)
    for seed in range(int(sys.argv[4]) if len(sys.argv) > 4 else 1):
        book, changeovers = write_book(Path(sys.argv[1]), int(sys.argv[2]), seed)
        instance, cpu = psumaa.read(book, setups=changeovers, **CALENDAR), time.process_time()
        result = psumaa.solve(instance, time_limit=float(sys.argv[3]))
        print(
            f"{book.name}: cost {result.cost:.2f}, {result.status}, gap {result.gap or 0:.1f}%, "
            f"{result.seconds:.1f} s, {time.process_time() - cpu:.1f} s of CPU",
            flush=True,
        )
