"""Bounds that several packages rely on to pack positions into a few bits."""

# On either side of a pair that is aligned or trained on.
MAX_TOKENS = 1000
# On either side of a phrase pair.
MAX_PHRASE_LENGTH = 16
