"""A pretrained multilingual encoder, which gives words and sentences vectors of meaning."""
