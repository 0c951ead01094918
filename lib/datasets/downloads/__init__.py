"""Corpora on the web, and the cache that holds them."""
