"""Results as text for people, as JSON and CSV for programs, and as pictures."""
