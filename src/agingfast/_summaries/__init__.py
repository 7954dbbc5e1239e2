"""The table by age that stands for a large sample: building, merging and saving it."""
