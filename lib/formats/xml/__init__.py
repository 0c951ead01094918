"""The XML formats of translation tools: TMX and XLIFF."""
