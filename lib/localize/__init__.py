"""Translating files: catalogues, pages and subtitles keep all but their words."""
