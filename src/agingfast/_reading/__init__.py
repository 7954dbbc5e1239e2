"""Reads lifetimes from users' files, or refuses with the cause and the option that settles it.

A file becomes frames of text, the columns get their roles, and the rows become numbers.
"""
