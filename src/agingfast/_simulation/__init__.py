"""Simulation: null laws, and the drivers built on them."""
