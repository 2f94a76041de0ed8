"""Setups, or their costs, as a labelled matrix or as a row a pair, by job or by family."""
