"""Untrusted searches. What they propose counts only once `decide` accepts it."""
