"""Data structures and streaming tools that know nothing of language."""
