"""Learns from a user's corrections at once, in memory, and never changes the model."""
