"""Prepares the aligner's input: words, samples of a corpus, and a user's dictionary."""
