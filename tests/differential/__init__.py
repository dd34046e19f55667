"""Seeded comparisons of the public API with `tests.reference`.

Set SMTVERIFY_TEST_SCALE to a number to run that many times as many random cases.
"""
