"""The search for the best translation."""
