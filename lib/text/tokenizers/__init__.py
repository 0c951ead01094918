"""Cuts a line into tokens."""
