"""What a sequence costs, and what a move would change: estimated for all places, then exactly for one."""
