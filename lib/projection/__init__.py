"""Carries labels and inline tags from sentences into their translations."""
