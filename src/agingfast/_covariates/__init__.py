"""Covariates: coding them, and fitting their effect on the rate in passes over the rows."""
