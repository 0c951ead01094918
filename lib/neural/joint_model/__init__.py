"""The neural joint model, which scores each target word during the search."""
