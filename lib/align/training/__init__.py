"""Trains the alignment models by expectation maximisation (EM)."""
