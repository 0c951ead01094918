"""Finds the parts of a line that must not be translated."""
