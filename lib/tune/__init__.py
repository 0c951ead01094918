"""Fitting the decoder's weights to a dev set."""
