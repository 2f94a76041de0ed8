from psumaa.formats.solutions.writing import solution_json  # noqa: F401
