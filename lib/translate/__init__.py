"""Translates a line or a file: the steps around the search, and the translation memory."""
