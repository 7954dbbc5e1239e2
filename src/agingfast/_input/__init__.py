"""The one path from what callers pass to checked data and options."""
