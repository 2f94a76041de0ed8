"""Solutions: a plan in the user's units, writing one, and reading and checking one."""
