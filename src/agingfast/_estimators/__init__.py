"""Estimates from a risk table, as opposed to tests."""
