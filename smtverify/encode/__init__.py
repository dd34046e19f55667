"""Inclusion as a constraint problem, and its CNF and SMT forms."""
