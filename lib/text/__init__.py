"""Text as people write it: languages, tokens, protected spans, case and spacing."""
