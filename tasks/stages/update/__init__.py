"""The stages that compare a corpus with its base, and train a top layer on the difference."""
