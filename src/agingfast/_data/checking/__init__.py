"""Reads the caller's containers as arrays, and checks every value in them."""
