"""Finds, downloads and checks the corpora that a user names, and splits them for training."""
