"""Tells the pairs that are translations from those that are not."""
