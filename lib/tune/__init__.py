"""Fits the decoder's weights to a dev set."""
