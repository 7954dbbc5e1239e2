"""One definition for each test. `catalogue` lists them.

The six papers are cited in `_api/paper_tests.py`, and docs/methods.md corrects their formulas.
"""
