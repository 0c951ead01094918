"""The neural joint model is a pair of feed-forward networks, written in NumPy."""
