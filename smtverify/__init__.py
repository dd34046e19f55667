"""A verifier for cryptographic protocols with unboundedly many runs."""
