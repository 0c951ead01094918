"""Learns from a few pairs with gold links which links a person would draw."""
