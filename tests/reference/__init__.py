"""A slow, plain implementation of the paper, which imports nothing from the product."""
