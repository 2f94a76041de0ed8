"""What all engines share: the bounds so far, time windows, twin jobs, the ascent and the two searches."""
