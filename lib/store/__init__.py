"""Checkpoints, and the cache that holds them."""
