"""Times that were rounded to a grid. docs/rounding.md explains the method."""
