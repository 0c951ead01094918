"""Estimates and stores n-gram language models, and induces word classes."""
