"""The decoders that translate word by word, with IBM Model 1 or Model 2."""
