"""Turns cores, witnesses and traces into the words and names of the user."""
