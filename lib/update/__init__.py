"""Updates a model with a small top layer, of the pairs that its base lacks."""
