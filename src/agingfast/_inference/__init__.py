"""From a statistic to a p-value and a verdict."""
