"""A feed-forward joint model of target words, in NumPy."""
