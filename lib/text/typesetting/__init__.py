"""Sets the tokens of a translation as text, by the conventions of its language."""
