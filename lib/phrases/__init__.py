"""Builds the phrase and reordering tables."""
