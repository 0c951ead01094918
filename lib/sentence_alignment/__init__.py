"""Aligns the sentences of translated documents, to make sentence pairs of them."""
