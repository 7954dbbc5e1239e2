"""The life table that stands for a large sample: building, merging, saving and reading it."""
