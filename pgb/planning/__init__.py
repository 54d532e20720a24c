"""What is decided before the long work: the first grid, what it costs, and whether it fits."""
