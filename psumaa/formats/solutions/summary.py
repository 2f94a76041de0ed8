from psumaa.formats.solutions.plan import figures, own_order  # noqa: F401
