"""The attention models, which score whole translations again after the search."""
