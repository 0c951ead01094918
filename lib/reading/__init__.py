"""Reads the bytes of files, pipes and archives, and decodes them into lines."""
