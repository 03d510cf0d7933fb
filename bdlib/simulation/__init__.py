"""Private: simulators, which draw their samples with none of the exact methods' numerical code."""
