"""Instance files: which format one is, the published formats, and our JSON."""
