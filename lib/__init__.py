"""The algorithms, on arrays. Nothing here imports Luigi."""
