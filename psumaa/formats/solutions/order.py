"""A text of job ids in running order, as most programs print one."""

import re

from psumaa.formats.solutions.claims import Claims
from psumaa.formats.text.cells import LabelIndex
from psumaa.formats.text.files import lines
from psumaa.instance import Instance
from psumaa.limits import MAX_JOBS

_GAPS = (r"\n", r"[,;\t]|->|\u2192", r"[\s,;]+|->|\u2192")  # the first that gives the most ids is taken
_WRAPPING = " \t[]()\"'"


def read_order(text: str, instance: Instance, source: str, *, sure: bool) -> Claims | None:
    """The ids, apart by lines, commas or spaces. None if the text is something else.

    To be `sure`, all must be jobs. Otherwise most will do, so that the checker can name the others.
    """
    index = LabelIndex(instance.labels)
    filled = (
        [line.strip() for line in lines(text, source) if line.strip()] if len(text) < 1000 * MAX_JOBS else []
    )
    filled = [line for line in filled if not line.startswith("#") or index.find(line.split()[0]) is not None]

    def split(gap: str) -> list[str]:
        parts = (part.strip() for line in filled for part in re.split(gap, line))
        return list(
            filter(None, (part if index.find(part) is not None else part.strip(_WRAPPING) for part in parts))
        )

    def known(ids: list[str]) -> float:
        return sum(index.find(each) is not None for each in ids) / max(1, len(ids))

    ids = max(map(split, _GAPS), key=known)
    if known(ids) < 1 and (sure or known(ids) < 0.5 or len(ids) > len(instance) + 1):
        return None
    return Claims(source, ids, {}, None, lambda _: source, bare=True)
