"""From what callers pass to a checked sample, its risk table and its rounding."""
