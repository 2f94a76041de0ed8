"""Running HiGHS and CP-SAT in a process of their own, and the model for CP-SAT."""
