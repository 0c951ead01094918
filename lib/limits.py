"""Bounds that several packages rely on to pack positions into a few bits."""

# The most tokens on either side of a sentence pair that is aligned or trained on.
MAX_TOKENS = 1000
# The most words on either side of a phrase pair.
MAX_PHRASE_LENGTH = 16
