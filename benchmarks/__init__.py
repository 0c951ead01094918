"""Measurements of speed, memory and accuracy, beside the peers."""
