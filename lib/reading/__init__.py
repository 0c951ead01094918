"""From corpora as people have them to pairs of clean lines."""
