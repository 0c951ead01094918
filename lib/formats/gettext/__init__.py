"""Gettext catalogues: .po, .pot and .mo files."""
