"""One walk of the search: its moves, descents and kicks."""
