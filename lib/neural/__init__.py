"""The neural joint model: feed-forward networks over source and target words, in NumPy."""
