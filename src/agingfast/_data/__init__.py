"""The checked sample, and what is counted from it."""
