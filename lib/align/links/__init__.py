"""Word links: as arrays, as files, symmetrised, and moved onto other tokens."""
