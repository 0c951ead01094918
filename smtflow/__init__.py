"""Word alignment and statistical machine translation."""
