"""The Gomes Jr. model: its formulation, its reduction, HiGHS, CP-SAT and export."""
