"""Statistics, figures and an HTML page from stored runs. Needs the `report` extra."""
