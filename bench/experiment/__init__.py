"""An experiment: its references, its runs, and the verdict on them."""
