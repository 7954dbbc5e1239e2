"""From what the caller passed to what analyses read: checked rows, or a life table."""
