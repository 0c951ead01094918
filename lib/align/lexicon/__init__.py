"""The translation probabilities between word stems, and how EM estimates them."""
