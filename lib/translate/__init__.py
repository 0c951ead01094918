"""Takes a line or a file through a model: before the search, after it, and past it."""
