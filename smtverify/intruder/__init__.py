"""What the intruder can derive."""
