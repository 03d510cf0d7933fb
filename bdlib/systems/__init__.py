"""Private: an engineer's parameters turned into rates, and names for the answers."""
