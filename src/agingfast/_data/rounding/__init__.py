"""Times that were rounded to a grid: finding the grid, and counting units in its cells."""
