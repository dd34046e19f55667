"""Messages, limits and models: immutable data and the operations on it."""
