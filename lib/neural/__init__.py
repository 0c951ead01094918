"""The neural joint model, and the attention models that rescore, are written in NumPy."""
