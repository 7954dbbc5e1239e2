"""What a test is made of: a hazard weight, and a statistic for each form."""
