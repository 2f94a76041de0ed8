"""Print OR-Library's value lists as one `name,value` table: python tools/published_values.py FOLDER

The folder holds wtopt40.txt, wtopt50.txt and wtbest100b.txt, each with 125 values in the order of the
instances, and sch-bounds.csv, with the columns n, k, h and value.
"""

import csv
import sys
from pathlib import Path

WEIGHTED_TARDINESS = {"wt40": "wtopt40.txt", "wt50": "wtopt50.txt", "wt100": "wtbest100b.txt"}

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    print("name,value")
    for name, file in WEIGHTED_TARDINESS.items():
        for number, value in enumerate((folder / file).read_text().split(), 1):
            print(f"{name}:{number},{value}")
    for row in csv.DictReader((folder / "sch-bounds.csv").read_text().splitlines()):
        print(f"sch{row['n']}:{row['k']}:{row['h']},{row['value']}")
