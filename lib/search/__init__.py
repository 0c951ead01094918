"""Searches for the best translation."""
