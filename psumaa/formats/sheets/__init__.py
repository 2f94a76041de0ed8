"""Grids of cells, from CSV text, workbooks, DataFrames and JSON lists."""
