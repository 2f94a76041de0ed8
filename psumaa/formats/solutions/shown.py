from psumaa.formats.solutions.plan import Shown  # noqa: F401
