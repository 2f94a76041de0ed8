"""Conduct an experiment: its references, its runs, and the verdict on them."""
