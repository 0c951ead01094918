"""Documents in one language: HTML and Markdown."""
