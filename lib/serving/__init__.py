"""A web service that translates, with LibreTranslate's API."""
