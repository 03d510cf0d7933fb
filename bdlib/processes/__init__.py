"""Private: the mathematics of each kind of process."""
