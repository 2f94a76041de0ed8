"""A search over sets of jobs that needs no network, for instances whose hard windows leave few orders."""
