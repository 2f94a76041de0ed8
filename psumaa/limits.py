"""The largest instances that psumaa takes. Within these limits no sum overflows 64 bits."""

MAX_JOBS = 5_000
MAX_VALUE = 10**15  # any one time or unit cost, after decimals are scaled to integers
MAX_COST = 10**18  # every job at its worst time; an eighth of the 64-bit range, so costs can be added
MAX_SCALE = 10**9  # nine decimal places
NO_DEADLINE = 2**60  # later than any schedule ends
MUST_RUN = 2**60  # a rejection cost above that of any schedule
