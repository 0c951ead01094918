"""The file formats that hold parallel text, or text to translate."""
