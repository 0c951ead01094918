"""Aligns the words of sentence pairs."""
