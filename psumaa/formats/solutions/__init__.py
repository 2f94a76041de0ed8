"""Solution files and plans, a module a format."""
