from psumaa.formats.solutions.reading import audit_solution  # noqa: F401
