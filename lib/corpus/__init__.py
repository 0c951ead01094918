"""Turns parallel text into arrays of word ids, and learns the text model."""
