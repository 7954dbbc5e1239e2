"""Estimates, as opposed to tests: survival, the failure rate, its shape and the Weibull fit."""
