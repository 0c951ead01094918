"""The stages that tune a model, translate the test set and score it."""
