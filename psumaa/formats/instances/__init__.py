"""Instance files, a module a format."""
